"""Exact search. It proposes steps, and `certificates.tree` decides what they prove."""
