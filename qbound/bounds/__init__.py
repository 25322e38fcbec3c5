"""One module for each bound that a user can name."""
