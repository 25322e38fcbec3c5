"""The facts about an instance that `qbound info` shows."""

from typing import Any

import numpy as np

from qbound.bounds.feasibility import find_obstacle
from qbound.model.instance import Instance
from qbound.model.relaxation import arc_form, has_arc_form, normal_form


def summarise(instance: Instance) -> dict[str, Any]:
    tabled = instance.has_turn_costs and instance.angles is None
    kinds = {
        "arc": instance.arc_cost,
        "turn": instance.turn_cost if tabled else np.zeros(0),
        "general": instance.pairs.cost,
    }
    stated = [costs for costs in kinds.values() if costs.any()]
    costs = np.concatenate(stated) if stated else np.zeros(0 if instance.angles else 1)
    finite = costs[np.isfinite(costs)]
    form = arc_form if has_arc_form(instance) else normal_form
    obstacle = None if instance.problem == "path" else find_obstacle(form(instance))
    return {
        "instance": instance.name,
        "problem": instance.problem,
        "n": instance.n,
        "m": instance.m,
        "turns": instance.graph.turn_count,
        "pairs": len(instance.pairs.cost),
        "costs": [kind for kind, values in kinds.items() if values.any()]
        + ["angle"] * bool(instance.angles),
        "least_cost": float(finite.min()) if len(finite) else None,
        "greatest_cost": float(finite.max()) if len(finite) else None,
        "whole_costs": instance.whole,
        "forbidden": len(costs) - len(finite),
        "infeasible": None if obstacle is None else obstacle.message,
    }
