"""Queries to cvc5: the paper's greedy backup, and the whole game."""
