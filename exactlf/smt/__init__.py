"""Talking to cvc5, and nothing else."""
