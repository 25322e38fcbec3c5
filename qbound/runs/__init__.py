"""One run of a method: its clock, its best bound and solution, and its result."""
