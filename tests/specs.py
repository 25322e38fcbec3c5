"""Random small instances, as the plain lists that the JSON format holds."""

import itertools
import random

from hypothesis import strategies as st

COSTS = {
    "positive": lambda rng: rng.randint(1, 20),
    "ties": lambda rng: rng.randint(0, 1),
    "negative": lambda rng: rng.randint(-20, 20),
    "fractional": lambda rng: round(rng.uniform(-5, 10), 3),
}
EXTREME_COSTS = {
    "huge": lambda rng: rng.randint(-(10**18), 10**18),
    "tiny": lambda rng: rng.uniform(-1, 1) * 1e-14,
    "penalty": lambda rng: rng.choice([10**15, rng.randint(1, 9), rng.randint(1, 9)]),
    "offset": lambda rng: 10**12 + rng.randint(0, 9),
    "mixed": lambda rng: rng.choice([-1, 1]) * 10 ** rng.uniform(-30, 30),
}


def random_spec(
    rng, n, cost, density=0.6, forbidden=0.0, general=False, loops=False, planted=True, **extra
):
    """A planted cover keeps most graphs feasible. Sparse ones have forced and useless arcs."""
    order = rng.sample(range(n), n)
    arcs = set(zip(order, order[1:] + order[:1], strict=True)) if planted else set()
    for i, j in itertools.product(range(n), repeat=2):
        if rng.random() < density and (i != j or loops):
            arcs.add((i, j))
    arcs = rng.sample(sorted(arcs), len(arcs))

    def entry(chance):
        return None if rng.random() < chance else cost(rng)

    linear = rng.random() < 0.5
    spec = {
        "nodes": n,
        "arcs": [[*arc, entry(forbidden / 4)] if linear else list(arc) for arc in arcs],
        "turns": [
            [i, j, last, entry(forbidden)]
            for (i, j), (k, last) in itertools.product(arcs, repeat=2)
            if j == k and rng.random() < 0.9
        ],
        **extra,
    }
    if general:
        pairs = itertools.product(arcs, repeat=2)
        spec["pairs"] = [[*e, *f, entry(forbidden / 8)] for e, f in pairs if rng.random() < 0.5]
    return spec


def symmetrised(spec):
    arcs = {(a[0], a[1]): a[2:] for a in spec["arcs"]}
    arcs = {key: arcs.get(min(key, key[::-1]), []) for a in arcs for key in (a, a[::-1])}
    turns = {min(tuple(t[:3]), tuple(t[2::-1])): t[3] for t in spec["turns"]}
    turns = {key: cost for turn, cost in turns.items() for key in (turn, turn[::-1])}
    return spec | {
        "arcs": [[*a, *c] for a, c in arcs.items()],
        "turns": [[*t, c] for t, c in turns.items()],
    }


def random_dag(rng, n):
    """An acyclic graph with a path from its source to its target, and some arcs on no such path."""
    order = rng.sample(range(n), n)
    source, target = (1, n - 2) if n > 6 and rng.random() < 0.3 else (0, n - 1)
    stops = [source, *(k for k in range(source + 1, target) if rng.random() < 0.6), target]
    arcs = {
        *itertools.pairwise(stops),
        *(a for a in itertools.combinations(range(n), 2) if rng.random() < 0.6),
    }
    arcs = [[order[i], order[j]] for i, j in sorted(arcs)]
    return {
        "nodes": n,
        "arcs": arcs,
        "problem": "path",
        "source": order[source],
        "target": order[target],
    }


@st.composite
def specs(draw, costs=COSTS, most=6, general=None, forbidden=None, problem="cover", loops=None):
    general = draw(st.booleans()) if general is None else general
    return random_spec(
        random.Random(draw(st.integers(0, 2**32))),
        n=draw(st.sampled_from(range(most, 1, -1))),
        cost=costs[draw(st.sampled_from(sorted(costs)))],
        density=draw(st.sampled_from([0.5, 0.15, 0.3, 0.7, 1.0])),
        forbidden=draw(st.sampled_from([0, 0.1, 0.4])) if forbidden is None else forbidden,
        general=general,
        loops=draw(st.sampled_from([False, False, False, True])) if loops is None else loops,
        planted=draw(st.sampled_from([True] * 5 + [False])),
        problem=problem,
    )
