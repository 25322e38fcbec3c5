"""Modular cuts: round a cycle, the changes of any labels on its arcs add up to 0.

Choose a modulus K, a *label* u(e) for each arc and a *target* t(v) for each node, most of them 0.
At each node, a solution's label changes by u(arc out) − u(arc in), and so misses the target by

    d(v) = t(v) − u(arc out) + u(arc in)   (mod K).

The changes cancel, so the misses add up to R = Σ t (mod K). The function

    g(d) = min(d·(K − R), (K − d)·R)

has g(a + b) ≤ g(a) + g(b), and hence Σ g(d(v)) ≥ g(R). This is Gomory's mixed-integer cut (1960)
for a sum of the LP's equations. With K = 2 it says that a cycle enters a set of arcs as often as it
leaves it, which includes the cuts of `odd_cycles`.

A node's g(d) is g(t), plus a term for each of its two arcs that has a label, plus a correction on
their turn if both have one. So the row has no entry away from the labelled arcs.

A cut lists K, the number of targets, each target's node and value, and then each labelled arc's
tail, head and label. In the family `edge-modular`, the reverse arc has the opposite label too. An
arc that the graph lacks has no label, which leaves a modular cut.
"""

from itertools import chain

import numpy as np

from qbound.model import Graph, Ints, find_sorted, ranges

LARGEST_MODULUS = 8
LARGEST_COEFFICIENT = LARGEST_MODULUS**2 // 2  # twice the largest value of g


def is_modular(numbers: list[int], undirected: bool) -> bool:
    if len(numbers) < 2 or not 2 <= numbers[0] <= LARGEST_MODULUS:
        return False
    targets, labelled = numbers[2 : 2 + 2 * numbers[1]], numbers[2 + 2 * numbers[1] :]
    if not labelled or len(labelled) % 3 or len(set(targets[::2])) < numbers[1]:
        return False
    arcs = set(zip(labelled[::3], labelled[1::3], strict=True))
    if undirected and not arcs.isdisjoint(zip(labelled[1::3], labelled[::3], strict=True)):
        return False
    return 3 * len(arcs) == len(labelled) and all(tail != head for tail, head in arcs)


def reversed_arcs(numbers: tuple[int, ...]) -> tuple[int, ...]:
    """The same cut with each label moved to the reverse arc, and negated."""
    first = 2 + 2 * numbers[1]
    tail, head, label = np.reshape(numbers[first:], (-1, 3)).T
    return (*numbers[:first], *np.c_[head, tail, -label % numbers[0]].ravel().tolist())


def miss_cost(miss: Ints, modulus: Ints | int, total: Ints | int) -> Ints:
    """The function g, for targets that sum to this total."""
    miss = miss % modulus
    return np.asarray(np.minimum(miss * (modulus - total), (modulus - miss) * total))


def modular_terms(
    graph: Graph, cuts: list[tuple[int, ...]], undirected: bool
) -> tuple[list[Ints], list[Ints], Ints]:
    """Several cuts at once. Returns terms and right sides as `cuts.all_terms` does."""
    numbers, sizes = np.fromiter(chain.from_iterable(cuts), np.int64), np.array([*map(len, cuts)])
    start, each = np.cumsum(sizes) - sizes, np.arange(len(cuts))
    modulus, counts = numbers[start], 2 * numbers[start + 1]
    nodes, targets = numbers[ranges(start + 2, counts)].reshape(-1, 2).T
    owner = np.repeat(each, counts // 2)
    total = np.bincount(owner, targets, len(cuts)).astype(np.int64) % modulus

    def g(cut: Ints, miss: Ints) -> Ints:
        return miss_cost(miss, modulus[cut], total[cut])

    rhs = np.bincount(owner, g(owner, targets), len(cuts)).astype(np.int64) - g(each, total)
    rows = numbers[ranges(start + 2 + counts, sizes - 2 - counts)].reshape(-1, 3)
    cut = np.repeat(each, (sizes - 2 - counts) // 3)
    if undirected:
        cut, rows = np.tile(cut, 2), np.concatenate((rows, rows[:, [1, 0, 2]] * (1, 1, -1)))
    arcs = graph.find_arcs(rows[:, 0], rows[:, 1])
    # A node of a cut is known by its key, cut·n + node. The arcs go in the order of their tails'.
    kept = np.flatnonzero(arcs >= 0)
    kept = kept[np.argsort(cut[kept] * graph.n + rows[kept, 0])]
    cut, arcs, label = cut[kept], arcs[kept], rows[kept, 2]
    tails, heads = cut * graph.n + rows[kept, :2].T
    order = np.argsort(keys := owner * graph.n + nodes)
    at_tail, at_head = (
        np.append(targets[order], 0)[find_sorted(keys[order], ends)] for ends in (tails, heads)
    )
    leaving = g(cut, at_tail - label) - g(cut, at_tail)
    arriving = g(cut, at_head + label) - g(cut, at_head)

    low, high = np.searchsorted(tails, (heads, heads + 1))
    first, second = np.repeat(np.arange(len(arcs)), high - low), ranges(low, high - low)
    after = (at_head + label)[first]
    on_turns = leaving[second] - g(cut[first], after - label[second]) + g(cut[first], after)
    first, second, on_turns = (column[on_turns != 0] for column in (first, second, on_turns))
    turns = graph.turn_index(arcs[first], arcs[second])
    return [cut, arcs, -leaving - arriving], [cut[first], turns, on_turns], rhs
