"""Checking a method's arguments at the door."""

from qbound.model.errors import InputError, suggestion
from qbound.model.instance import Instance
from qbound.model.limits import Limits


def require_arguments(method: str, instance: Instance, limits: Limits) -> None:
    if not isinstance(instance, Instance):
        raise TypeError(f"{method} takes an Instance; read a file with qbound.read first")
    if not isinstance(limits, Limits):
        raise TypeError(f"{method} takes Limits second, such as Limits(time_limit=10)")


def require_tolerance(tolerance: float | None) -> None:
    if tolerance is not None and not 0 < tolerance < 1:
        raise InputError(f"the tolerance must lie between 0 and 1, not {tolerance}")


def require_choice(value: str, name: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f'unknown {name} "{value}"; {suggestion(str(value), choices)}')
