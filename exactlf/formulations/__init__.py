"""The whole game as constraints, for other solvers."""
