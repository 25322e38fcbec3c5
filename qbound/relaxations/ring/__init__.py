"""LBB1 for points, with a ring of directions at each point in place of its turns."""
