"""Bounds for costs that follow from points, evaluated without listing the edges."""
