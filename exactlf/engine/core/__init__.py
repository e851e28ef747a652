"""What every method shares: the game in flint's numbers, controllers, and the search's state."""
