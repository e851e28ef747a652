"""The default solver: bounds by state, compact policies, and branch and bound."""
