"""Solving one of the thesis's models, or its relaxation, in a general solver."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from qbound.engines.highs import solve_lp, solve_mip
from qbound.engines.linear_program import LinearProgram
from qbound.engines.model_builder import Model
from qbound.engines.scip import require_scip, solve_quadratic
from qbound.formulations.formulation import Formulation
from qbound.model.arrays import Bools, Floats
from qbound.model.errors import NotApplicableError
from qbound.model.instance import Instance
from qbound.model.limits import Limits
from qbound.model.relaxation import cost_scale
from qbound.model.result import Result
from qbound.model.solution import cycles_of
from qbound.solvers.state import SolveRun

# General solvers work to fixed tolerances, which say nothing outside this range of costs.
_LARGEST_COST, _SMALLEST_SCALE = 1e8, 1e-4
_TOLERANCE = 1e-7
_SIMPLEX_ROWS = 10_000


class _ModelRun(SolveRun):
    """It reports the model's own bound, even where a simpler argument gives a better one."""

    @property
    def bound(self) -> float:
        return self.searched if self.searched > -math.inf else super().bound

    def _best_bound(self, certified: float) -> float:
        return self.searched if self.searched > -math.inf else certified

    def _stages(self, search: Any) -> bool:
        return self._ruled_out() or bool(search(self.instance))


def solve_formulated(instance: Instance, limits: Limits, options: dict[str, Any]) -> Result:
    run, relax = _ModelRun(instance, limits, False, **options), options["relax"]
    if options["linearization"] == "quadratic":
        require_scip()
    if (
        np.abs(instance.finite_costs()).max(initial=0) > _LARGEST_COST
        or cost_scale(instance) < _SMALLEST_SCALE
    ):
        span = f"from {_SMALLEST_SCALE:g} to {_LARGEST_COST:g}"
        raise NotApplicableError(
            f"these models need costs of size {span}; solve without their options applies"
        )

    def search(_: Instance) -> bool:
        formulation = Formulation(
            instance, *(options[key] for key in ("subtours", "matrix", "linearization"))
        )
        run.details["build_seconds"] = round(run.clock.elapsed, 4)
        return _Search(formulation, run).run(relax)

    result = run.complete(search)
    if relax and result.status != "infeasible":
        return replace(
            result, status="optimal" if run.details.get("solved") else result.status, message=None
        )
    return result


class _Search:
    def __init__(self, formulation: Formulation, run: SolveRun) -> None:
        self._formulation, self._run = formulation, run
        self._graph = formulation.instance.graph
        self._quadratic = (
            formulation.objective.matrix.nnz > 0 and formulation.linearization == "quadratic"
        )
        self._subtours: list[Bools] = []
        self._last = np.zeros(self._graph.m)

    def run(self, relax: bool) -> bool:
        """Returns whether the model was solved."""
        formulation, run = self._formulation, self._run
        # DFJ's rows for the relaxation come first, so that the integer rounds start from them.
        while relax or (formulation.lazy and not self._quadratic):
            if not self._solve(formulation.model(relax=True), relax=True):
                return run.bound == math.inf
            if not (formulation.lazy and formulation.add_subtour_rows(self._light_cuts())):
                if relax:
                    run.details["solved"] = True
                    return True
                break
        while self._solve(formulation.model(relax=False), relax=False):
            if run.objective is not None and run.objective - run.bound <= 4 * self._margin(
                run.objective
            ):
                return True
            if not formulation.add_subtour_rows(np.array(self._subtours)):
                return run.objective is not None
        return run.bound == math.inf

    def _solve(self, model: Model, relax: bool) -> bool:
        run = self._run
        run.details |= {
            "variables": model.program.matrix.shape[1],
            "rows": model.program.matrix.shape[0],
        }
        if relax and not self._quadratic:
            large = model.program.matrix.shape[0] > _SIMPLEX_ROWS
            solution = solve_lp(model.program, run.clock, "vertex" if large else "default")
            self._last, status = solution.primal[: self._graph.m], solution.status
            run.prove(model.constant + _dual_bound(model.program, solution.dual))
        else:
            solver = solve_quadratic if self._quadratic else solve_mip
            outcome = solver(
                model, run.clock, lambda x: self._found(x, relax), lambda b: self._proved(b, relax)
            )
            status = outcome.status
            self._proved(outcome.bound, relax)
        if status == "infeasible":
            run.prove(math.inf)
        return status == "optimal"

    def _margin(self, value: float) -> float:
        size = (
            abs(value) + abs(self._formulation.objective.constant) + cost_scale(self._run.instance)
        )
        return _TOLERANCE * size

    def _proved(self, bound: float, relax: bool) -> None:
        """Take a solver's bound, less its tolerance."""
        if abs(bound) < 1e19 and bound > self._run.searched:
            bound -= self._margin(bound)
            self._run.prove(math.ceil(bound) if self._run.instance.whole and not relax else bound)

    def _found(self, values: Floats, relax: bool) -> None:
        graph, self._last = self._graph, values[: self._graph.m]
        used = self._last > 0.5
        if relax or not np.array_equal(graph.tail[used], np.arange(graph.n)):
            return
        cycles = cycles_of(graph.head[used])
        if self._formulation.tour and len(cycles) > 1:
            self._subtours += [np.isin(np.arange(graph.n), cycle) for cycle in cycles]
        else:
            self._run.found(graph.head[used])

    def _light_cuts(self) -> Bools:
        from qbound.engines.node_sets import light_cuts

        weight = np.zeros((self._graph.n, self._graph.n))
        weight[self._graph.tail, self._graph.head] = self._last
        return light_cuts(weight + weight.T, 1e-7)[0]


def _dual_bound(program: LinearProgram, dual: Floats) -> float:
    """The bound that any multipliers give, since every variable has finite bounds."""
    side = np.where(dual > 0, program.row_lower, program.row_upper)
    dual, side = np.where(np.isfinite(side), dual, 0), np.where(np.isfinite(side), side, 0)
    matrix = program.matrix.to_scipy()
    reduced = program.cost - matrix.T @ dual
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    rounding = 1e-14 * (
        np.abs(dual) @ np.abs(side) + (np.abs(program.cost) + abs(matrix).T @ np.abs(dual)) @ reach
    )
    return float(
        dual @ side + np.minimum(reduced * program.lower, reduced * program.upper).sum() - rounding
    )
