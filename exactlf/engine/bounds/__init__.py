"""Upper bounds by stage and state."""
