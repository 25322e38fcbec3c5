"""Exit statuses. 0 is a result, also at a time limit."""

FAILED = 1
BAD_INPUT = 2
INFEASIBLE = 3
INTERRUPTED = 130
