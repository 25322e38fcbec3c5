"""Deciding whether a cost vector gives every solution its quadratic cost."""
