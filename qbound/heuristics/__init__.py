"""Good solutions, with no proof: starts, moves, and the loop that drives them."""
