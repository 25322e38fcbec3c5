"""Instances, results, limits and errors: what every other layer shares."""
