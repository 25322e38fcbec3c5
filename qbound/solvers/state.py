"""What the parts of `solve` share: the best solution, and the bound that the search has proved."""

import math
import threading
from dataclasses import replace
from typing import Any

import numpy as np

from qbound.bounds.run import Run, Search
from qbound.certificates.proof import reported_bounds
from qbound.model.arrays import Ints
from qbound.model.instance import Instance
from qbound.model.limits import Limits
from qbound.model.relaxation import arc_form, cost_limit, cost_scale, normal_form
from qbound.model.result import Certificate, Result
from qbound.model.solution import cost_of, cycles_of, labelled, solution_arcs
from qbound.solvers.greedy import greedy_tour

_OPTIMAL_GAP = 1e-9


class SolveRun(Run):
    """A run that also keeps a solution, and the tree search's bound, which has no certificate."""

    def __init__(self, instance: Instance, limits: Limits, arcs_only: bool, **options: Any) -> None:
        super().__init__("solve", instance, limits, **options)
        self.arcs_only = arcs_only
        self.searched = -math.inf
        self._solution: tuple[float, Ints | None] = (math.inf, None)
        self._lock = threading.Lock()

    @property
    def normal(self) -> Instance:
        return arc_form(self.instance) if self.arcs_only else normal_form(self.instance)

    @property
    def bound(self) -> float:
        return max(super().bound, self.searched)

    @property
    def objective(self) -> float | None:
        return None if self._solution[1] is None else self._solution[0]

    def offer(self, certificate: Certificate, note: str = "", proved: float | None = None) -> float:
        return super().offer(
            certificate | ({"arcs_only": 1} if self.arcs_only else {}), note, proved
        )

    def _stages(self, search: Search) -> bool:
        # On a large instance, the search needs seconds to prepare.
        if self.instance.problem != "path" and (tour := greedy_tour(self.instance)) is not None:
            self.found(tour)
        return super()._stages(search)

    def found(self, successor: Ints) -> None:
        """Evaluate a solution on the instance itself, and keep it if it is the best."""
        if (arcs := solution_arcs(self.instance, successor)) is not None:
            self.found_arcs(arcs)

    def found_arcs(self, arcs: Ints) -> None:
        cost = cost_of(self.instance, arcs)
        with self._lock:
            if cost < self._solution[0]:
                self._solution = (cost, arcs)
        self.report("")

    def prove(self, bound: float, note: str = "") -> None:
        self.searched = max(self.searched, bound)
        self.report(note)

    def _best_bound(self, certified: float) -> float:
        return max(self.searched, certified)

    def _result(self, status: str) -> Result:
        cost, arcs = self._solution
        result = super()._result(status)
        if result.bound is None:
            return result
        details = result.details | {"certified_bound": result.bound}
        bound, rounded = reported_bounds(self.instance, min(self._best_bound(result.bound), cost))
        if bound is None:
            message = f"no {result.problem} exists: the search ruled out every one"
            return replace(
                result,
                status="infeasible",
                bound=None,
                rounded_bound=None,
                message=message,
                details=details,
            )
        if arcs is None:
            status = status if self.clock.expired else "converged"
            message = f"no {result.problem} was found yet, which does not mean that none exists"
            return replace(
                result,
                status=status,
                bound=bound,
                rounded_bound=rounded,
                message=message,
                details=details,
            )
        if rounded is not None and rounded >= cost:
            bound = cost
        if cost - bound <= 4 * _OPTIMAL_GAP * abs(cost) or status == "optimal":
            status = "optimal"
        elif status == "converged":
            status = "feasible"
        solution = labelled(self.instance, arcs)
        return replace(
            result,
            status=status,
            bound=bound,
            rounded_bound=rounded,
            objective=cost,
            solution=solution,
            details=details,
        )


class Incumbent:
    """The best solution by the costs that the search works with, which may have been lowered."""

    def __init__(self, instance: Instance, run: SolveRun) -> None:
        self.instance, self._run = instance, run
        self._best: tuple[float, Ints | None] = (math.inf, None)
        self._ceiling = (
            math.inf if instance.angles else cost_limit(instance) + cost_scale(instance) / 1e3
        )
        self._slack = 1e-10 * cost_scale(instance)
        self.whole = (
            instance.whole and np.abs(instance.finite_costs()).max(initial=0) * instance.n < 2**42
        )
        self._lock = threading.Lock()

    @property
    def cost(self) -> float:
        return self._best[0]

    @property
    def successor(self) -> Ints | None:
        return self._best[1]

    def evaluate(self, successor: Ints) -> float:
        """The cost, or infinity if this is no solution."""
        instance = self.instance
        arcs = instance.graph.find_arcs(np.arange(instance.n), successor)
        if arcs.min() < 0 or len(np.unique(successor)) < instance.n:
            return math.inf
        if instance.problem == "tour" and len(cycles_of(successor)) > 1:
            return math.inf
        return cost_of(instance, arcs)

    def offer(self, successor: Ints) -> float:
        cost = self.evaluate(successor)
        with self._lock:
            if better := cost < self.cost:
                self._best = (cost, successor)
        if better:
            self._run.found(successor)
        return cost

    @property
    def cutoff(self) -> float:
        """No part of the search whose bound is above this needs to go on."""
        cost = self.cost
        if cost == math.inf:
            return self._ceiling
        tolerance = _OPTIMAL_GAP * abs(cost) + self._slack
        if self.whole:
            return cost - 1 + min(tolerance, 0.25)
        return cost - tolerance

    @property
    def step(self) -> float:
        """How much, at least, the cutoff lies below any solution's cost."""
        return 0.75 if self.whole else self._slack

    @property
    def closed(self) -> bool:
        return self._run.bound >= self.cutoff

    def prove(self, open_bound: float, nodes: int) -> None:
        """Record that every solution below the cutoff lies in a part with at least this bound."""
        cost, cutoff = self.cost, self.cutoff
        settled = cost if cost == math.inf or self.whole else cutoff
        self._run.details["nodes"] = nodes
        self._run.prove(settled if open_bound > cutoff else open_bound, f"{nodes:,} nodes")
