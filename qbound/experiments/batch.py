"""Running every method on every instance, one row for each pair."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qbound.experiments.inputs import Input
from qbound.methods import Call
from qbound.model.errors import QboundError
from qbound.model.instance import Instance
from qbound.model.limits import Clock, Limits


@dataclass(frozen=True, kw_only=True)
class Row:
    """The outcome of one method on one instance. The status `error` comes with a message."""

    instance: str
    problem: str | None = None
    method: str
    status: str
    bound: float | None = None
    rounded_bound: int | None = None
    objective: float | None = None
    seconds: float | None = None
    n: int | None = None
    m: int | None = None
    message: str | None = None
    # For the paper's layout only: which input this is, and its density.
    position: int = 0
    density: float | None = None


def run_batch(inputs: Sequence[Input], calls: Sequence[Call], limits: Limits) -> Iterator[Row]:
    """The rows, in order, until all are done or `limits.stop` is set. Limits apply to each row."""
    clock = Clock(limits)
    for position, source in enumerate(inputs):
        if clock.interrupted:
            return
        try:
            instance = source.load()
        except QboundError as error:
            for call in calls:
                yield Row(
                    instance=source.name,
                    method=call.label,
                    status="error",
                    message=str(error),
                    position=position,
                )
            continue
        for call in calls:
            if clock.interrupted:
                return
            yield run_row(instance, call, limits, position, source.density)


def run_row(
    instance: Instance, call: Call, limits: Limits, position: int, density: float | None
) -> Row:
    try:
        outcome = call(instance, limits).to_dict()
    except QboundError as error:
        outcome = {"status": "error", "message": f"{instance.name}: {error}"}
    fields = ("status", "bound", "rounded_bound", "objective", "seconds", "message")
    return Row(
        instance=instance.name,
        problem=instance.problem,
        method=call.label,
        n=instance.n,
        m=instance.m,
        position=position,
        density=density or round(instance.m / max(1, instance.n * (instance.n - 1)), 3),
        **{key: outcome[key] for key in fields if key in outcome},
    )
