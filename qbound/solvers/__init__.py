"""Heuristics and exact search."""
