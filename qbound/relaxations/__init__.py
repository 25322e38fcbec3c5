"""The LPs and SDPs that the bounds and the search share. They find multipliers."""
