"""Building the thesis's models, and the tuned solver against the best of them."""

import itertools
import time
from statistics import geometric_mean

import qbound
from qbound.formulations.formulation import Formulation
from qbound.formulations.matrices import MATRICES
from qbound.formulations.objectives import LINEARIZATIONS
from qbound.formulations.subtours import SUBTOURS
from scripts.measure import Files, agree, heading, line, seconds
from scripts.suites.general_costs import CLASSES

_MOST_SECONDS = 10.0
_CHOICES = {"linearization": LINEARIZATIONS, "matrix": MATRICES, "subtours": SUBTOURS}


def _published(files: Files, n: int, kind: str) -> qbound.Instance:
    return qbound.read(files.published(f"Q{n}{kind}-0"), linear=files.published(f"C{n}-0"))


def run(files: Files) -> None:
    qbound.solve(_published(files, 8, "balanced"))  # loads the libraries
    instance, times = _published(files, 15, "rankone"), []
    for choices in itertools.product(SUBTOURS, MATRICES, LINEARIZATIONS):
        start = time.perf_counter()
        Formulation(instance, *choices).model(relax=False)
        times.append(time.perf_counter() - start)
    heading("Building a model for n = 15", "Models", "Slowest")
    line(len(times), seconds(max(times)))

    heading("Solving at n = 8", "Class", "Tuned solver", "Best model found", "Its time", "Ratio")
    ratios, choice = [], {"linearization": "mccormick", "matrix": "sym", "subtours": "mtz"}
    for kind in CLASSES:
        instance = _published(files, 8, kind)
        tuned = sorted((qbound.solve(instance) for _ in range(3)), key=lambda r: r.seconds)[1]
        choice, best = _fastest(instance, choice, tuned.objective)
        ratios.append(best / tuned.seconds)
        line(
            kind,
            seconds(tuned.seconds),
            ", ".join(choice.values()),
            seconds(best),
            f"{ratios[-1]:.3g}×",
        )
    line("Geometric mean", "", "", "", f"{geometric_mean(ratios):.3g}×")


def _fastest(instance: qbound.Instance, choice: dict, optimum: float) -> tuple[dict, float]:
    """Try every value of one choice after another. Each model gets the best time so far."""
    best, tried = _MOST_SECONDS, []
    for key, values in _CHOICES.items():
        for trial in [choice, *(choice | {key: value} for value in values)]:
            if trial not in tried:
                tried.append(trial)
                result = qbound.solve(instance, qbound.Limits(time_limit=best), **trial)
                if result.status == "optimal" and result.seconds < best:
                    agree(optimum, result.objective)
                    choice, best = trial, result.seconds
    return choice, best
