"""`solve`: which heuristic and which search an instance gets, and how they share the cores."""
