"""Relaxations with a variable for each pair of arcs."""
