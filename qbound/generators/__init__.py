"""Seeded random instances, one module for each family."""
