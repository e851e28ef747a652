"""Bounds, candidate policies and searches, in python-flint's rationals."""
