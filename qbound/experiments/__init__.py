"""Runs of many methods on many instances, and their tables."""
