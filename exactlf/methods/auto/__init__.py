"""The default method: a schedule of the engine's parts, from cheap to dear."""
