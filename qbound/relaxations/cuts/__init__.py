"""LBB1's LP with cutting planes."""
