"""The facts about an instance that `qbound info` shows."""

from typing import Any

import numpy as np

from qbound.bounds.feasibility import find_obstacle
from qbound.model.instance import Instance
from qbound.model.relaxation import normal_form


def summarise(instance: Instance) -> dict[str, Any]:
    kinds = {"arc": instance.arc_cost, "turn": instance.turn_cost, "general": instance.pairs.cost}
    stated = [costs for costs in kinds.values() if costs.any()]
    costs = np.concatenate(stated) if stated else np.zeros(1)
    finite = costs[np.isfinite(costs)]
    obstacle = None if instance.problem == "path" else find_obstacle(normal_form(instance))
    return {
        "instance": instance.name,
        "problem": instance.problem,
        "n": instance.n,
        "m": instance.m,
        "turns": instance.graph.turn_count,
        "pairs": len(instance.pairs.cost),
        "costs": [kind for kind, values in kinds.items() if values.any()],
        "least_cost": float(finite.min()) if len(finite) else None,
        "greatest_cost": float(finite.max()) if len(finite) else None,
        "whole_costs": instance.whole,
        "forbidden": len(costs) - len(finite),
        "infeasible": None if obstacle is None else obstacle.message,
    }
