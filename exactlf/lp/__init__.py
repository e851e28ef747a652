"""Exact linear algebra and linear programs."""
