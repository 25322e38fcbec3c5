"""Heuristics and the root settle small instances at once, which would hide the tree's faults."""

import time
from contextlib import contextmanager

import pytest

from qbound.heuristics import edge_assembly, restarts
from qbound.relaxations.candidates import ring, rounds, turns
from qbound.search import branch_and_cut, first_order_nodes, general_costs, handover, simplex_nodes
from qbound.solver import plans, preparation, solve

LEVELS = ("none", "no heuristics", "a weak root", "weak nodes")


@contextmanager
def handicapped(level):
    with pytest.MonkeyPatch.context() as patch:
        if level >= 1:
            patch.setattr(solve, "is_tiny", lambda instance: False)
            patch.setattr(restarts.Restarts, "run_once", _fruitless)
            patch.setattr(edge_assembly.EdgeAssembly, "run_once", _fruitless)
            patch.setattr(preparation, "greedy_tour", lambda instance: None)
        if level >= 2:
            patch.setattr(general_costs, "_QUICK_STEPS", 1)
            patch.setattr(general_costs, "_THOROUGH_STEPS", 1)
            patch.setattr(general_costs, "_QUICK_NODES", 0)
            patch.setattr(general_costs, "_WORK_PER_STEP", 50)
            patch.setattr(general_costs, "_TASKS", 4)
            patch.setattr(branch_and_cut, "solve_turn_lp", lambda lp, run: None)
            patch.setattr(branch_and_cut, "solve_roughly", lambda lp, run: None)
            patch.setattr(first_order_nodes, "_FIRST_ROUND", 3)
            patch.setattr(first_order_nodes, "_ROOT_STEPS", 3 if level == 2 else 12)
            patch.setattr(first_order_nodes, "_CUT_STEPS", 3 if level == 2 else 12)
            patch.setattr(branch_and_cut.BranchAndCut, "_cut_rounds", lambda self, root: None)
        if level >= 3:
            patch.setattr(handover, "_MOST_NODES", 0)
            patch.setattr(first_order_nodes, "_NODE_STEPS", 12)
            patch.setattr(simplex_nodes, "_CUT_ROUNDS", 0)
            patch.setattr(simplex_nodes.CutLp, "add_priced", lambda self, point: False)
            patch.setattr(simplex_nodes.TurnModel, "cover", lambda self, values: None)
        yield


@contextmanager
def on_candidate_edges():
    """Small tours take the way of large ones, and start from so few edges that pricing matters."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solve, "is_tiny", lambda instance: False)
        patch.setattr(plans, "QUICK_TURNS", 0)
        patch.setattr(plans, "_QUICK_ARCS", 0)
        patch.setattr(ring, "_FIRST_NEIGHBOURS", 2)
        patch.setattr(rounds, "_PRICED", 2)
        patch.setattr(rounds, "_KEPT", 2)
        patch.setattr(turns, "_FIRST_EDGES", 2)
        yield


def _fruitless(self, stop):
    self.fruitless += 1
    time.sleep(1e-4)  # or a helper's loop would starve the thread at the root
