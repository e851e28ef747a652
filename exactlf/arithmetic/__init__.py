"""Exact numbers: reading, printing, and passing them to flint."""
