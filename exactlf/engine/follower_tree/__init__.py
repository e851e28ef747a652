"""Branch and bound on the follower's actions."""
