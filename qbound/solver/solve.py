"""`solve`: a good solution at once, then better ones and a rising bound, until they meet."""

import os
from contextlib import ExitStack
from pkgutil import resolve_name

import numpy as np

from qbound.certificates.degrees import degree_certificate
from qbound.engines.threads import blas_threads
from qbound.formats.proof_file import writing_proof
from qbound.heuristics.starts import greedy_tour
from qbound.model.arguments import require_arguments
from qbound.model.arrays import group_min
from qbound.model.errors import InputError
from qbound.model.instance import Instance
from qbound.model.limits import NO_LIMITS, Limits, usable_cores
from qbound.model.result import Result
from qbound.relaxations.turns.lp import TurnLp
from qbound.relaxations.turns.solving import solve_turn_lp
from qbound.runs.run import Search
from qbound.runs.solve_run import SolveRun
from qbound.solver.plans import QUICK_TURNS, Plan, plan_for

_MOST_THREADS = 8  # more wait for Python's lock longer than they work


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
        from qbound.formulations.running import solve_formulated

        if heuristic:
            raise InputError("the heuristic does not go with a model of the thesis")
        if proof is not None:
            raise InputError("a general solver writes no proof; leave out the model's options")
        return solve_formulated(instance, limits, options)
    require_arguments("solve", instance, limits)
    plan = plan_for(instance, heuristic)
    run = _TunedRun(instance, limits, plan.form == "arcs", **options)
    with blas_threads(0, 1), ExitStack() as files:
        if proof is not None:
            run.record = files.enter_context(writing_proof(proof, instance)).record
        return run.complete(lambda _: _follow(plan, run, proof is not None))


class _TunedRun(SolveRun):
    def _stages(self, search: Search) -> bool:
        # On a large instance, the search needs seconds to prepare.
        if self.instance.problem != "path" and (tour := greedy_tour(self.instance)) is not None:
            self.found(tour)
        return super()._stages(search)


def _follow(plan: Plan, run: SolveRun, proving: bool) -> bool:
    from qbound.heuristics.driver import Heuristics
    from qbound.solver.shortcuts import solve_linear
    from qbound.solver.team import Team

    if not run.options["heuristic"] and solve_linear(run, proving, solve):
        return True
    run.under_ceilings(lambda costs: _first_bound(costs, run, thorough=plan.search is None))
    heuristics = Heuristics(
        run, run.options["seed"], resolve_name(f"qbound.heuristics.{plan.heuristic}")
    )
    threads = run.clock.limits.threads or min(usable_cores(), _MOST_THREADS)
    if run.over or run.closed:
        return run.closed
    if plan.search is None:
        heuristics.run_alone(threads, run.options["iterations"])
    else:
        Team(run, resolve_name(f"qbound.search.{plan.search}")(run), heuristics).run(threads)
    return run.closed


def _first_bound(instance: Instance, run: SolveRun, thorough: bool) -> bool:
    graph = instance.graph
    if run.arcs_only:
        tails = group_min(instance.arc_cost, graph.tail, graph.n, np.inf)
        heads = group_min(instance.arc_cost - tails[graph.tail], graph.head, graph.n, np.inf)
        run.offer(degree_certificate(instance, np.r_[tails, heads], {}))
        return True
    lp = TurnLp(instance, skew=False)
    if thorough and lp.size <= QUICK_TURNS:
        solve_turn_lp(lp, run)
        run.details.clear()
    else:
        lp.offer(np.zeros(lp.rows), run)
    return True
