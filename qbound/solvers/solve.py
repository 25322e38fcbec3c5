"""`solve`: a good solution at once, then better ones and a rising bound, until they meet."""

import os
from contextlib import ExitStack
from functools import partial

import numpy as np

from qbound.bounds.lbb1 import solve_turn_lp
from qbound.bounds.lifted_descent import blas_threads
from qbound.bounds.run import Search
from qbound.bounds.turn_lp import TurnLp
from qbound.certificates.degrees import degree_certificate
from qbound.formats.proof_file import writing_proof
from qbound.model.arrays import Ints, group_min
from qbound.model.errors import InputError
from qbound.model.instance import Instance
from qbound.model.limits import NO_LIMITS, Limits, usable_cores
from qbound.model.memory import memory_limit
from qbound.model.relaxation import has_arc_form
from qbound.model.result import Result
from qbound.search.state import SolveRun
from qbound.solvers.greedy import greedy_tour

_MOST_THREADS = 8
_DEFAULT_MOVES_PER_NODE = 20_000
_QUICK_TURNS = 300_000
# Points get a table of turns, and so a real bound, up to about 200 nodes.
_TABLED_TURNS = 8_000_000
_BYTES_PER_TURN = 400


def solve(
    instance: Instance,
    limits: Limits = NO_LIMITS,
    *,
    heuristic: bool = False,
    seed: int = 0,
    iterations: int | None = None,
    subtours: str | None = None,
    matrix: str | None = None,
    linearization: str | None = None,
    relax: bool = False,
    proof: str | os.PathLike[str] | None = None,
) -> Result:
    """The best solution that can be found within the limits, and a bound on the optimum.

    `heuristic` spends the time on solutions only. It then runs to the time limit, or else for
    `iterations` moves in each of two chains; with the same `seed` such a run repeats exactly.

    `proof` names a file for the whole search tree, which `verify` checks in exact arithmetic.

    `subtours`, `matrix`, `linearization` and `relax` choose a model of Spencer's thesis, and a
    general solver, in place of the tuned search.

    >>> import qbound
    >>> result = qbound.solve(qbound.manhattan([4, 4], seed=1))
    >>> result.status, result.objective == result.bound
    ('optimal', True)
    """
    if seed < 0 or (iterations is not None and iterations < 1):
        raise InputError("the seed must be 0 or more, and the number of iterations 1 or more")
    if iterations is not None and not heuristic:
        raise InputError("a number of iterations goes with the heuristic alone; add --heuristic")
    model = {"subtours": subtours, "matrix": matrix, "linearization": linearization, "relax": relax}
    options = {"heuristic": heuristic, "seed": seed, "iterations": iterations, **model}
    if any(model.values()):
        from qbound.solvers.formulated import solve_formulated

        if heuristic:
            raise InputError("the heuristic does not go with a model of the thesis")
        if proof is not None:
            raise InputError("a general solver writes no proof; leave out the model's options")
        return solve_formulated(instance, limits, options)
    run = _TunedRun(instance, limits, _without_table(instance, heuristic), **options)
    with blas_threads(instance, run, 1), ExitStack() as files:
        if proof is not None:
            run.record = files.enter_context(writing_proof(proof, instance)).record
        return run.complete(lambda _: _search(run, heuristic, seed, iterations, proof is not None))


class _TunedRun(SolveRun):
    def _stages(self, search: Search) -> bool:
        # On a large instance, the search needs seconds to prepare.
        if self.instance.problem != "path" and (tour := greedy_tour(self.instance)) is not None:
            self.found(tour)
        return super()._stages(search)


def _without_table(instance: Instance, heuristic: bool) -> bool:
    if not isinstance(instance, Instance) or not has_arc_form(instance):
        return False
    most = _QUICK_TURNS if heuristic else min(_TABLED_TURNS, memory_limit() / _BYTES_PER_TURN)
    return instance.angles is None or instance.graph.turn_count > most


def _search(
    run: SolveRun, heuristic: bool, seed: int, iterations: int | None, proving: bool
) -> bool:
    from qbound.jit import run_stoppable
    from qbound.search.branch_and_cut import BranchAndCut
    from qbound.search.depth_first import DepthFirst
    from qbound.search.team import Team
    from qbound.solvers.heuristics import CHAINS, DENSE_BYTES_PER_PAIR, Heuristics
    from qbound.solvers.shortcuts import solve_linear

    instance = run.normal
    if not heuristic and solve_linear(run, proving):
        return True
    run.under_ceilings(lambda costs: _first_bound(costs, run, thorough=False))
    heuristics = Heuristics(run, seed)
    threads = run.clock.limits.threads or min(usable_cores(), _MOST_THREADS)
    too_dense = (
        instance.has_general_costs and DENSE_BYTES_PER_PAIR * instance.m**2 >= memory_limit()
    )
    if run.over or run.closed:
        return run.closed

    if not (heuristic or too_dense or (run.instance.angles is not None and run.arcs_only)):
        tree = DepthFirst(run) if instance.has_general_costs else BranchAndCut(run)
        team = Team(run, tree, heuristics)
        run_stoppable([team.lead, *[team.help] * (threads - 1)], run.clock, [team.warm_up])
        return run.closed

    run.under_ceilings(lambda costs: _first_bound(costs, run, thorough=True))
    if iterations is None and run.clock.limits.time_limit is not None:

        def until_stopped(stop: Ints) -> None:
            while not stop[0]:
                heuristics.run_once(stop)
                stop[0] |= run.closed

        run_stoppable([until_stopped] * threads, run.clock)
    elif not run.closed:
        moves = iterations or _DEFAULT_MOVES_PER_NODE * min(instance.n, 200)
        chains = [partial(heuristics.run_chain, chain, moves) for chain in range(CHAINS)]
        for first in range(0, CHAINS, threads):
            for successor in run_stoppable(chains[first : first + threads], run.clock):
                run.found(successor)
    return run.closed


def _first_bound(instance: Instance, run: SolveRun, thorough: bool) -> bool:
    graph = instance.graph
    if run.arcs_only:
        tails = group_min(instance.arc_cost, graph.tail, graph.n, np.inf)
        heads = group_min(instance.arc_cost - tails[graph.tail], graph.head, graph.n, np.inf)
        run.offer(degree_certificate(instance, np.r_[tails, heads], {}))
        return True
    lp = TurnLp(instance, skew=False)
    if thorough and lp.size <= _QUICK_TURNS:
        solve_turn_lp(lp, run)
        run.details.clear()
    else:
        lp.offer(np.zeros(lp.rows), run)
    return True
