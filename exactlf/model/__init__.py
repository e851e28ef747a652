"""Games, policies and the numbers in them."""
