"""The public collections of instances: what they hold, and downloading them."""
