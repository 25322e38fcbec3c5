"""The MILP models of Spencer's thesis, as three choices that combine freely."""
