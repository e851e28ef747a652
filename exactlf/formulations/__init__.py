"""The whole game as constraints, for other solvers."""

QUERY_ENDINGS = (".smt2", ".lp", ".mps")
