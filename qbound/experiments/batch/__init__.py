"""Running every method on every instance, on local processes or a cluster, and resuming."""
