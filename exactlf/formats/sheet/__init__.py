"""A matrix game as a spreadsheet saves it, in .csv or .tsv."""
