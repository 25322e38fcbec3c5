"""Lower bounds. Each one finds multipliers; `certificates` turns them into a value."""
