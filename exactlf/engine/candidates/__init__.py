"""Policies worth trying. Nothing here proves anything."""
