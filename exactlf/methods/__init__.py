"""What `--method` names. The three families do not know each other."""
