"""Files, processes and options. Nothing here knows of games."""
