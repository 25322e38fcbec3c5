"""How many rounds of cuts a tree node gets from the first-order engine.

A gap that is worth k branchings leaves a subtree of about 2^k nodes. A round that gains a share s
of a branching thus saves about s·2^k of them, which must be more than the round costs. So the nodes
near the top of a large tree get many rounds, and most others get none.
"""

_ROUND_NODES = 20  # tree nodes that take as long as one round, with the longer rows that it leaves
_DEEPEST = (
    9  # branchings that count; a time limit or a depth-first search cuts larger subtrees short
)
_MEMORY, _TAIL = 10, 6  # rounds over which the gains are averaged: at all nodes, and at one
_GUESS = 0.1  # of a branching, for the gain where it is tried anew
# Until a branching has been seen, the rounds go on while they gain this share of the gap.
_FIRST_SHARE = 0.01
_MOST_ROUNDS = 300


class Cutting:
    """The record of one subproblem. `bounds` lists a node's, before its rounds and after each."""

    def __init__(self) -> None:
        self._gain, self.rounds, self._asked = 0.0, 0, 0

    def observe(self, gain: float) -> None:
        self.rounds += 1
        self._gain += (gain - self._gain) / min(self.rounds, _MEMORY)

    def goes_on_at_first(self, bounds: list[float], gap: float) -> bool:
        recent = bounds[-1 - _TAIL :]
        gaining = recent[-1] - recent[0] > _FIRST_SHARE * gap * (len(recent) - 1)
        return len(bounds) < 3 or (gaining and len(bounds) <= _MOST_ROUNDS)

    def goes_on(self, bounds: list[float], gap: float, branching: float) -> bool:
        """Where cuts have gained little they are still tried, ever more rarely."""
        if branching <= 0 or len(bounds) > _MOST_ROUNDS:
            return False
        recent = bounds[-1 - _TAIL :]
        gain = (recent[-1] - recent[0] + self._gain) / len(recent)
        if len(bounds) == 1:
            self._asked += 1
            gain = _GUESS * branching if self.rounds**3 <= 8 * self._asked else gain
        return bool(gain * 2 ** min(gap / branching, _DEEPEST) > _ROUND_NODES * branching)
