"""Searches that branch on the leader, for the restricted classes."""
