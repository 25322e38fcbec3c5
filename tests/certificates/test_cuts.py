"""An invalid cut would give false bounds that `check` accepts, so each meets every solution."""

import functools
import itertools
import random

import numpy as np
import pytest

import qbound
from qbound.certificates import space
from qbound.certificates.cuts import FAMILIES, Cut, all_terms, heaviest, is_valid, mirrored
from tests.brute import is_tour


def test_the_families_keep_the_numbers_that_proofs_store():
    stored = ("skew", "block", "triangle", "subtour", "detour", "cycle", "edge-cycle")
    stored += ("blossom", "modular", "edge-modular")
    assert FAMILIES[: len(stored)] == stored


def modular_numbers(rng, n):
    modulus, targets = rng.randint(2, 8), rng.sample(range(n), rng.randint(1, n))
    arcs = rng.sample(list(itertools.permutations(range(n), 2)), rng.randint(1, n))
    arcs = {(rng.random() < 0.5 and frozenset(arc)) or arc: arc for arc in arcs}.values()
    rows = [(node,) for node in targets] + list(arcs)
    return (modulus, len(targets), *(k for row in rows for k in (*row, rng.randrange(n))))


@functools.cache
def lists_of_nodes(n):
    """All lists of up to four nodes, all larger sets, and some like each longer family."""
    rng, nodes = random.Random(0), range(n)
    short = [each for size in range(5) for each in itertools.product(nodes, repeat=size)]
    sets = [each for size in range(5, n + 1) for each in itertools.combinations(nodes, size)]
    shapes = [(n, n, 2) * rng.randint(2, 6) for _ in range(3000)]
    short += [(3, *rng.choices(nodes, k=6), *rng.sample(nodes, min(n, 3))) for _ in range(3000)]
    short += [
        (3, a, d, b, e, c, f, a, b, c) for a, b, c, d, e, f in itertools.permutations(nodes, 6)
    ]
    short += [modular_numbers(rng, n) for _ in range(3000)]
    return short + sets + [tuple(map(rng.randrange, shape)) for shape in shapes]


def excess(instance, cuts, successors):
    """The left side less the right, with a row for each cut and a column for each solution."""
    graph, (arcs, turns, rhs) = instance.graph, all_terms(instance, cuts)
    x = (successors[:, graph.tail] == graph.head).T
    sides = np.tile(-rhs[:, None], len(successors))
    for (cut, item, sign), taken in ((arcs, x), (turns, x[graph.turns[0]] & x[graph.turns[1]])):
        np.add.at(sides, cut, sign[:, None] * taken[item])
    return sides


@pytest.mark.parametrize("family", FAMILIES)
def test_every_accepted_cut_holds_for_all_solutions(family):
    accepted = 0
    for n, problem, gaps in itertools.product(range(2, 7), ("cover", "tour"), (False, True)):
        missing = {(0, 2), (2, 0), (1, 3), (3, 1), (1, 1)} if gaps else set()
        arcs = set(itertools.product(range(n), repeat=2)) - missing
        instance = qbound.make_instance(nodes=n, arcs=sorted(arcs), problem=problem)
        covers = [p for p in itertools.permutations(range(n)) if arcs.issuperset(enumerate(p))]
        solutions = np.array([p for p in covers if problem == "cover" or is_tour([*enumerate(p)])])
        cuts = [Cut(family, c) for c in lists_of_nodes(n) if is_valid(instance, [family, list(c)])]
        if not cuts or not len(solutions):
            continue
        accepted += len(cuts)
        sides, mirrors = excess(instance, cuts, solutions), list(map(mirrored, cuts))
        assert [cut for cut, row in zip(cuts, sides, strict=True) if row.max() > 0] == []
        assert all(is_valid(instance, [family, list(cut.nodes)]) for cut in mirrors)
        assert np.array_equal(excess(instance, mirrors, np.argsort(solutions)), sides)
    assert accepted > 50, "`lists_of_nodes` has too few lists of this family's shape"


@pytest.mark.parametrize("family", ["modular", "edge-modular"])
def test_a_modular_row_is_gomorys_inequality_for_every_modulus(family):
    n, rng = 9, random.Random(1)
    instance = qbound.make_instance(nodes=n, arcs=list(itertools.product(range(n), repeat=2)))
    lists = (modular_numbers(rng, n) for _ in range(400))
    cuts = [Cut(family, each) for each in lists if is_valid(instance, [family, list(each)])]
    assert {cut.nodes[0] for cut in cuts} == set(range(2, 9))
    covers = [rng.sample(range(n), n) for _ in range(30)]
    for cut, row in zip(cuts, excess(instance, cuts, np.array(covers)), strict=True):
        modulus, count, *rest = cut.nodes
        target = dict(zip(rest[: 2 * count : 2], rest[1 : 2 * count : 2], strict=True))
        label = {(i, j): u for i, j, u in np.reshape(rest[2 * count :], (-1, 3)).tolist()}
        if family == "edge-modular":
            label |= {(j, i): -u for (i, j), u in label.items()}
        total = sum(target.values()) % modulus
        for cover, side in zip(covers, row, strict=True):
            misses = [
                (target.get(v, 0) - label.get((v, cover[v]), 0) + label.get((cover.index(v), v), 0))
                % modulus
                for v in range(n)
            ]
            paid = sum(min(d * (modulus - total), (modulus - d) * total) for d in misses)
            assert side == total * (modulus - total) - paid <= 0
    arcs, turns, _ = all_terms(instance, cuts)
    assert 16 < np.abs(np.r_[arcs[2], turns[2]]).max() <= heaviest([(family, 1)])


def test_rows_are_the_same_however_many_cuts_are_built_at_once(monkeypatch):
    rng, instance = random.Random(2), qbound.erdos_renyi(9, 0.9, seed=0)
    lists = (modular_numbers(rng, 9) for _ in range(40))
    cuts = [Cut("modular", each) for each in lists if is_valid(instance, ["modular", list(each)])]
    own = space.Space.of(instance, with_turns=True, symmetric=False)
    together = own.rows(cuts)
    monkeypatch.setattr(space, "_CUTS_AT_ONCE", 7)
    assert len(cuts) > 14
    assert all(map(np.array_equal, own.rows(cuts), together))
