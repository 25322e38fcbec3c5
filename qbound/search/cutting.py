"""How many rounds of cuts a tree node gets from the first-order engine.

The subtree below a node doubles with every one or two branchings that its gap is worth. A round
that gains a share of a branching saves about that share of the subtree, which must be more than the
round costs. So the nodes near the top of a large tree get many rounds, and most others get none.
"""

_ROUND_NODES = 20  # tree nodes that take as long as one round, with the longer rows that it leaves
# The doublings for each branching, and how many times the nodes so far a subtree may be taken to
# have. Without angle costs the depth-first search takes over sooner, and the guess is less sure.
_WITH_ANGLES, _WITHOUT_ANGLES = (1.0, 256), (0.45, 6)
_DEEPEST = 9  # doublings that count, since a time limit may cut a larger subtree short
_MEMORY, _TAIL = 10, 4  # rounds over which the gains are averaged: at all nodes, and at one
_GUESS = 0.1  # of a branching, for the gain where it is tried anew
# At the top node no branching is known. Its rounds go on while they gain this share of the gap.
_TOP_SHARE = 0.01
_MOST_ROUNDS = 300


class Cutting:
    """The record of one subproblem. `values` has a node's LP, before its rounds and after each."""

    def __init__(self, angles: bool) -> None:
        self._growth, self._trust = _WITH_ANGLES if angles else _WITHOUT_ANGLES
        self._gain, self.rounds, self._asked = 0.0, 0, 0

    def observe(self, gain: float) -> None:
        self.rounds += 1
        self._gain += (gain - self._gain) / min(self.rounds, _MEMORY)

    def goes_on_at_top(self, values: list[float], gap: float) -> bool:
        recent = values[-1 - _TAIL :]
        gaining = recent[-1] - recent[0] > _TOP_SHARE * gap * (len(recent) - 1)
        return len(values) < 3 or (gaining and len(values) <= _MOST_ROUNDS)

    def goes_on(self, values: list[float], gap: float, branching: float) -> bool:
        """Where cuts have gained little they are still tried, ever more rarely."""
        if branching <= 0 or len(values) > _MOST_ROUNDS:
            return False
        recent = values[-1 - _TAIL :]
        gain = (recent[-1] - recent[0] + self._gain) / len(recent)
        if len(values) == 1:
            self._asked += 1
            gain = _GUESS * branching if self.rounds**3 <= 8 * self._asked else gain
        nodes = min(2 ** min(self._growth * gap / branching, _DEEPEST), self._trust * self._asked)
        return bool(gain * nodes > _ROUND_NODES * branching)
