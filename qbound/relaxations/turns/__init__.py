"""LBB1's LP, with a variable for each turn."""
