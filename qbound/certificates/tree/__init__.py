"""Proofs for whole search trees: the exact rules that `solve` works by and `check` replays."""
