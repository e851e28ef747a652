"""The NP-hardness chains."""
