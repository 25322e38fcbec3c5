"""The tree's first-order steps and its modular cuts, against an LP solver and all solutions."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import qbound
from qbound.certificates.cuts import is_valid
from qbound.certificates.space import Space
from qbound.model.forms import is_symmetric, normal_form
from qbound.relaxations.cuts.compact import allowed_turns, compact_lp, edge_flows
from qbound.relaxations.cuts.kernel import Pace, descend
from qbound.relaxations.cuts.modular import modular_cuts
from tests.brute import is_tour

PACE = Pace(rounds=60, steps=100, reach=0.02, weight=0.8)


def instance_of(kind, n, seed):
    if kind == "cover":
        return qbound.erdos_renyi(n, 0.8, seed=seed)
    return qbound.from_points(np.random.default_rng(seed).random((n, 2)), costs="angle")


class Model:
    """LBB1's LP on a space's turns, with cuts, as dense matrices."""

    def __init__(self, instance):
        form = normal_form(instance)
        self.space = space = Space.of(form, True, is_symmetric(form))
        self.cost = form.turn_cost[space.turns] / form.turn_cost[space.turns].max()
        self.at_ports = np.eye(2 * space.edges)[space.ports].sum(axis=0).T
        self.cuts = []

    def cut_rows(self):
        cut, variable, value, rhs = self.space.rows(self.cuts)
        rows = np.zeros((len(rhs), self.space.size))
        rows[cut, variable] = value
        on_edges, on_turns = np.split(rows, [self.space.edges], axis=1)
        return on_edges @ self.at_ports[::2] + on_turns, rhs

    def solved(self, allowed=None):
        at_nodes = np.eye(self.space.n)[self.space.turn_node].T
        equations = np.r_[at_nodes, self.at_ports[::2] - self.at_ports[1::2]]
        sides = np.arange(len(equations)) < self.space.n
        upper = np.ones(len(self.cost)) if allowed is None else allowed
        return linprog(self.cost, *self.cut_rows(), equations, sides, np.c_[0 * upper, upper])

    def separated(self, solution, seed=0):
        turns, random = np.arange(len(self.cost)), np.random.default_rng(seed)
        flow = solution.x.astype(np.float32)
        return modular_cuts(self.space, turns, flow, np.abs(solution.lower.marginals), random)

    def compact(self):
        *entries, rhs = self.space.rows(self.cuts)
        return compact_lp(self.space, self.cost, entries, rhs, 0 * rhs)

    def cold_start(self, *lanes):
        sizes = len(self.cost), self.space.n + self.space.edges + len(self.cuts)
        return [np.zeros((size, *lanes), np.float32) for size in sizes]


def with_cuts(kind, n, seed):
    model = Model(instance_of(kind, n, seed))
    for _ in range(2):
        model.cuts += model.separated(model.solved())
    assert model.cuts
    return model


@pytest.mark.parametrize(("kind", "n"), [("cover", 14), ("tour", 18)])
@pytest.mark.parametrize("seed", range(2))
def test_a_narrow_working_set_reaches_the_optimum_from_a_cold_start(kind, n, seed):
    model = with_cuts(kind, n, seed)
    every = np.zeros(len(model.cost), np.uint16)
    prices, optimum = descend(model.compact(), every, *model.cold_start(), PACE), model.solved().fun
    assert prices.worth.sum() == pytest.approx(optimum, rel=2e-3)
    assert 0.99 * optimum < prices.least.sum() < optimum + 1e-4


@pytest.mark.parametrize(("kind", "n"), [("cover", 14), ("tour", 14)])
def test_each_lane_solves_its_own_child(kind, n):
    model = with_cuts(kind, n, 1)
    space, marked = model.space, np.zeros(2 * model.space.edges, np.uint16)
    flows = edge_flows(space.compact_ports, slice(None), model.solved().x, space.edges)
    branchings = [2 * np.argsort(-flows)[k : k + 1] for k in range(4)]
    branchings += [np.flatnonzero(space.port_node == node)[::3] for node in range(4)]
    for number, ports in enumerate(branchings):
        marked[ports] |= 3 << 2 * number
    allowed = allowed_turns(lp := model.compact(), marked)
    values = descend(lp, allowed, *model.cold_start(16), PACE).worth.sum(axis=0)
    for value, (ports, side) in zip(values, itertools.product(branchings, (0, 1)), strict=True):
        elsewhere = space.turn_node != space.port_node[ports[0]]
        child = model.solved(1.0 * (elsewhere | (np.isin(space.ports, ports).any(axis=0) == side)))
        assert value == pytest.approx(child.fun, rel=5e-3)
    assert np.ptp(values) > 0.05 * values.min()


@pytest.mark.parametrize("kind", ["cover", "tour"])
def test_modular_cuts_are_violated_and_close_most_of_a_small_gap(kind):
    before = after = 0.0
    for seed in range(12):
        model = Model(instance_of(kind, 8, seed))
        optimum, solution = optimum_of(model), model.solved()
        before += optimum - solution.fun
        for number in range(15):
            model.cuts += (found := model.separated(solution, number))
            assert all(is_valid(model.space.instance, [f, list(nodes)]) for f, nodes in found)
            rows, rhs = model.cut_rows()
            assert np.all((rows @ solution.x > rhs)[len(rhs) - len(found) :])
            solution = model.solved()
        assert solution.fun <= optimum + 1e-9
        after += optimum - solution.fun
    assert after < before / 2


def optimum_of(model):
    form, nodes = model.space.instance, np.arange(model.space.n)
    covers = np.array(list(itertools.permutations(nodes)))
    turns = form.graph.find_turns(
        np.tile(nodes, len(covers)), covers.ravel(), np.take_along_axis(covers, covers, 1).ravel()
    )
    costs = np.append(form.turn_cost, np.inf)[turns].reshape(covers.shape).sum(axis=1)
    best = next(
        costs[k]
        for k in np.argsort(costs)
        if form.problem == "cover" or is_tour(list(enumerate(covers[k])))
    )
    return best / form.turn_cost[model.space.turns].max()
