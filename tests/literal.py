"""The papers' LPs, written out term by term and solved by scipy. Infinity means no solution."""

import itertools
import math
from collections import defaultdict

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array


class Lp:
    """A row is a list of (variable, coefficient). Variables are free unless listed as not."""

    def __init__(self):
        self.rows = {"<=": [], "=": []}
        self.nonnegative = set()

    def add(self, terms, sense, rhs):
        if rhs != math.inf:
            self.rows[sense].append((list(terms), float(rhs)))

    def minimum(self, objective):
        index = defaultdict(itertools.count().__next__)
        index[None]
        objective = [(index[name], float(value)) for name, value in objective]
        rows = {
            sense: [(r, index[v], float(a)) for r, (terms, _) in enumerate(rows) for v, a in terms]
            for sense, rows in self.rows.items()
        }
        cost = np.zeros(len(index))
        for column, value in objective:
            cost[column] += value
        system = []
        for sense, entries in rows.items():
            row, column, value = zip(*entries, strict=True) if entries else ((), (), ())
            shape = (len(self.rows[sense]), len(index))
            system += [coo_array((value, (row, column)), shape), [b for _, b in self.rows[sense]]]
        bounds = [(0 if name in self.nonnegative else None, None) for name in index]
        result = linprog(cost, *system, bounds=bounds, options={"presolve": False})
        return {0: result.fun, 2: math.inf, 3: -math.inf}[result.status]

    def maximum(self, objective):
        return -self.minimum([(name, -value) for name, value in objective])


def _linearization_bound(brute, lp, linear):
    """(6): the best cover bound for the linear cost linear(e) + c(e)."""
    for e in brute.arcs:
        terms = [(("out", e[0]), 1), (("in", e[1]), 1), *((name, -1) for name in linear(e))]
        lp.add(terms, "<=", brute.c[e])
    return lp.maximum([((side, i), 1) for side in ("out", "in") for i in range(brute.n)])


def _skew_term(e, f):
    return [] if e == f else [(("M", min(e, f), max(e, f)), 1 if e < f else -1)]


def lbb1(brute, skew=False):
    """Table 1's first set, or (7)."""
    lp = Lp()
    for e, f in itertools.product(brute.arcs, repeat=2):
        if e[1] == f[0]:
            terms = [(("b", e), 1), (("c", f), 1)]
            terms += _skew_term(e, f) if skew and f[1] == e[0] else []
            lp.add(terms, "<=", brute.q.get((e, f), 0))
    return _linearization_bound(brute, lp, lambda e: [("b", e), ("c", e)])


def weak_sums(brute, restricted, skew=False):
    """Table 1's second set (`restricted`) or its third."""
    lp = Lp()
    for e, f in itertools.product(brute.arcs, repeat=2):
        terms = [(("c", e, f[1]), 1), (("d", e[0], f), 1)]
        if not restricted or e[1] == f[0]:
            terms += [(("b", e, f[0]), 1), (("t", e[1], f), 1)]
        terms += _skew_term(e, f) if skew and e == f[::-1] else []
        lp.add(terms, "<=", brute.q.get((e, f), 0))

    def linear(e):
        names = [name for k in range(brute.n) for name in (("c", e, k), ("d", k, e))]
        if restricted:
            return [*names, ("b", e, e[1]), ("t", e[0], e)]
        return names + [name for k in range(brute.n) for name in (("b", e, k), ("t", k, e))]

    return _linearization_bound(brute, lp, linear)


def gl_condition(brute, eta=None):
    """(18) to (23) on ηQ + (1 − η)Qᵀ; with η as a variable, (24)."""
    lp = Lp()
    lp.add([("eta", 1)], "<=" if eta is None else "=", 1 if eta is None else eta)
    lp.nonnegative.add("eta")
    for e, f in itertools.product(brute.arcs, repeat=2):
        forward, backward = brute.q.get((e, f), 0), brute.q.get((f, e), 0)
        if forward + backward != math.inf:
            terms = [(("B", e, f[0]), 1), (("C", e, f[1]), 1), ("eta", backward - forward)]
            lp.add(terms + [(("t", e), 1)] * (e == f), "<=", backward)
    sums = {e: [(side, e, i) for side in "BC" for i in range(brute.n)] for e in brute.arcs}
    return _linearization_bound(brute, lp, lambda e: [("t", e), *sums[e]])


def all_cycles(brute):
    """The master problem (25) and (26), with every cycle."""
    lp, cycles = Lp(), {}
    for size in range(1, brute.n + 1):
        for nodes in itertools.permutations(range(brute.n), size):
            arcs = list(zip(nodes, nodes[1:] + nodes[:1], strict=True))
            if (
                nodes[0] == min(nodes)
                and set(arcs) <= set(brute.arcs)
                and brute.cost(arcs) < math.inf
            ):
                cycles[nodes] = brute.cost(arcs)
    for i in range(brute.n):
        lp.add([(nodes, 1) for nodes in cycles if i in nodes], "=", 1)
    lp.nonnegative.update(cycles)
    return lp.minimum(cycles.items())


def _cover_rows(brute, lp, variable, scaled_by=None):
    """Each node has one arc out and one in, or as many as the variable `scaled_by`."""
    for end, i in itertools.product((0, 1), range(brute.n)):
        terms = [(variable(f), 1) for f in brute.arcs if f[end] == i]
        lp.add(terms + ([(scaled_by, -1)] if scaled_by else []), "=", 0 if scaled_by else 1)
    lp.nonnegative.update(map(variable, brute.arcs))


def gl(brute, symmetric_products=False):
    """The relaxation of (10) to (12). With y(e, f) = y(f, e) it is RLT1."""
    lp = Lp()
    _cover_rows(brute, lp, lambda f: ("x", f))
    objective = [(("x", e), brute.c[e]) for e in brute.arcs]
    for e in brute.arcs:
        _cover_rows(brute, lp, lambda f, e=e: ("y", e, f), ("x", e))
        lp.add([(("y", e, e), 1), (("x", e), -1)], "=", 0)
        for f in brute.arcs:
            if symmetric_products and e < f:
                lp.add([(("y", e, f), 1), (("y", f, e), -1)], "=", 0)
            if brute.symmetric(e, f) == math.inf:
                lp.add([(("y", e, f), 1)], "=", 0)
            else:
                objective.append((("y", e, f), brute.symmetric(e, f)))
    return lp.minimum(objective)


def milp(brute):
    """(27) and (28), with z and the greatest row sums by enumeration."""
    covers, lp = brute.covers(), Lp()
    _cover_rows(brute, lp, lambda f: ("x", f))
    for e in brute.arcs:
        row = {f: brute.symmetric(e, f) + (brute.c[e] if e == f else 0) for f in brute.arcs}
        least = min((sum(row[f] for f in x) for x in covers if e in x), default=math.inf)
        # A forbidden entry is never paid, so it counts 0 in (28).
        row = {f: 0 if value == math.inf else value for f, value in row.items()}
        greatest = max((sum(row[f] for f in x) for x in covers if e not in x), default=0)
        if least == math.inf:
            lp.add([(("x", e), 1)], "=", 0)
            least = 0
        lp.add([(("x", e), least), (("y", e), -1)], "<=", 0)
        terms = [(("x", f), value) for f, value in row.items()]
        lp.add([*terms, (("x", e), greatest), (("y", e), -1)], "<=", greatest)
    return lp.minimum([(("y", e), 1) for e in brute.arcs])
