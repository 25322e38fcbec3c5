"""The kinds of cost that an instance can have, behind the one interface in `base`."""
