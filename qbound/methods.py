"""The table of methods. The subcommands, `batch` and the docs all come from it."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from qbound.model.errors import InputError, suggestion

if TYPE_CHECKING:
    from qbound.model.instance import Instance
    from qbound.model.limits import Limits
    from qbound.model.result import Result


@dataclass(frozen=True)
class Option:
    """A keyword argument of a method. `kind` is bool for a flag, a type, or the choices."""

    name: str
    kind: type | tuple[str, ...]
    help: str
    default: Any = None

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def parse(self, text: str) -> Any:
        if isinstance(self.kind, tuple):
            if text not in self.kind:
                raise InputError(f'{self.flag} cannot be "{text}"; {suggestion(text, self.kind)}')
            return text
        try:
            return self.kind(text)
        except ValueError:
            raise InputError(f'{self.flag} takes a number, not "{text}"') from None


@dataclass(frozen=True)
class Method:
    """A function from an instance to a result, named as its subcommand is."""

    name: str
    module: str
    summary: str
    options: tuple[Option, ...] = ()

    def function(self) -> Callable[..., "Result"]:
        function: Callable[..., Result] = getattr(
            import_module(self.module), self.name.replace("-", "_")
        )
        return function

    def label(self, values: dict[str, Any]) -> str:
        """The method as it would be typed, with the options that differ from their defaults."""
        words = [self.name]
        for option in self.options:
            value = values.get(option.name, option.default)
            if value != option.default:
                words += [option.flag] if option.kind is bool else [option.flag, str(value)]
        return " ".join(words)


_SKEW = Option("skew", bool, "Add the best skew-symmetric matrix on 2-cycles.", False)
_TOLERANCE = Option("tolerance", float, "The relative gap at which first-order steps stop.")
_ITERATIONS = Option("iterations", int, "Stop after this many steps.")
_ETA = Option("eta", str, "The weight of Q against its transpose: opt, or 0 to 1.", "opt")
_LIFTED = Option(
    "algorithm", ("auto", "interior", "first-order"), "The explicit LP in HiGHS, or ADMM.", "auto"
)
SUBTOUR_NAMES = ("dfj", "mtz", "dl", "scf", "tcf", "mcf")
FORMULATION_OPTIONS = (
    Option(
        "subtours",
        SUBTOUR_NAMES,
        "A model of the thesis: its subtour rows.",
    ),
    Option(
        "matrix",
        ("original", "sym", "upper", "psd", "nsd", "reduced", "reduced-sym", "reduced-upper"),
        "A model of the thesis: its form of Q.",
    ),
    Option(
        "linearization",
        ("binary", "standard", "mccormick", "base2", "base10", "quadratic"),
        "A model of the thesis: its objective.",
    ),
    Option("relax", bool, "That model's continuous relaxation.", False),
)

METHODS = {
    method.name: method
    for method in (
        Method(
            "solve",
            "qbound.solver.solve",
            "Find a best solution, and prove how good it is.",
            (
                Option("heuristic", bool, "Spend the time on solutions only.", False),
                Option("seed", int, "The heuristic's random seed.", 0),
                Option("iterations", int, "With --heuristic, stop after this many moves."),
                *FORMULATION_OPTIONS,
            ),
        ),
        Method(
            "lbb1",
            "qbound.bounds.lbb1",
            "The linearization-based bound for incident weak sums.",
            (
                _SKEW,
                Option("cuts", bool, "Add triangle, block and subtour cuts.", False),
                Option(
                    "algorithm",
                    ("auto", "simplex", "interior", "pricing", "first-order"),
                    "How to solve the LP; auto goes by the instance's shape.",
                    "auto",
                ),
                _TOLERANCE,
            ),
        ),
        Method(
            "gl",
            "qbound.bounds.gl",
            "The Gilmore-Lawler bound.",
            (Option("compact", bool, "Solve the paper's single LP (Theorem 3) instead.", False),),
        ),
        Method("milp", "qbound.bounds.milp", "The LP relaxation of the paper's MILP."),
        Method(
            "lbb2",
            "qbound.bounds.lbb2",
            "The bound for restricted generalized weak sums.",
            (_SKEW,),
        ),
        Method(
            "lbb3",
            "qbound.bounds.lbb3",
            "The bound for generalized weak sums.",
            (_SKEW, _LIFTED, _TOLERANCE),
        ),
        Method(
            "rgl",
            "qbound.bounds.rgl",
            "The reformulated Gilmore-Lawler bound.",
            (
                _ETA,
                Option(
                    "step",
                    ("assignment", "lp"),
                    "Solve a step by assignment problems, or as the paper's LP.",
                    "assignment",
                ),
                _ITERATIONS,
            ),
        ),
        Method(
            "rbb",
            "qbound.bounds.rbb",
            "The reformulation-based bound on a weak sum condition.",
            (
                Option("condition", ("lbb1", "lbb2", "lbb3"), "The linearizable matrices.", "lbb1"),
                _ETA,
                _ITERATIONS,
            ),
        ),
        Method(
            "ggl",
            "qbound.bounds.ggl",
            "The generalized Gilmore-Lawler bound.",
            (
                Option(
                    "reshuffle",
                    ("symmetric", "triangular"),
                    "The form of Q between steps.",
                    "symmetric",
                ),
                _ITERATIONS,
            ),
        ),
        Method("rlt1", "qbound.bounds.rlt1", "The first-level RLT bound.", (_LIFTED, _TOLERANCE)),
        Method("cg", "qbound.bounds.cg", "The column generation bound, over cycles."),
        Method(
            "sdp",
            "qbound.bounds.sdp",
            "The doubly nonnegative semidefinite bound.",
            (Option("cuts", bool, "Add triangle inequalities.", False), _TOLERANCE),
        ),
        Method(
            "sos",
            "qbound.bounds.sos",
            "The first-level sum-of-squares bound.",
            (Option("plain", bool, "Without the linearizable matrices.", False),),
        ),
        Method(
            "lbb-star",
            "qbound.bounds.lbb_star",
            "The best linearization-based bound, for paths.",
        ),
        Method(
            "linearize",
            "qbound.linearization.decide",
            "Decide whether the costs are linear in disguise.",
            (
                Option(
                    "test",
                    ("auto", "enumeration", "lp"),
                    "Enumerate, or use the LP for assignments.",
                    "auto",
                ),
                Option("tolerance", float, "Treat costs as inexact, to this share of the largest."),
            ),
        ),
    )
}


@dataclass(frozen=True)
class Call:
    """A method with values for its options."""

    method: Method
    values: dict[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return self.method.label(self.values)

    def __call__(self, instance: "Instance", limits: "Limits") -> "Result":
        return self.method.function()(instance, limits, **self.values)


def parse_call(text: str) -> Call:
    """Read a method as typed, such as `lbb1 --skew`. A flag may also be joined on: `lbb1-skew`."""
    try:
        first, *words = shlex.split(text.replace("=", " "))
    except ValueError:
        raise InputError(f'"{text}" is not a method; {suggestion(text, METHODS)}') from None
    name, _, joined = first.lower().partition("-") if first not in METHODS else (first, "", "")
    if name not in METHODS:
        raise InputError(f'unknown method "{first}"; {suggestion(first, METHODS)}')
    options = {option.flag: option for option in METHODS[name].options}
    words = [f"--{joined.lstrip('-')}", *words] if joined else words
    values = {}
    while words:
        flag = words.pop(0)
        if flag not in options:
            hint = suggestion(flag, options) if options else "it has none"
            raise InputError(f'{name} has no option "{flag}"; {hint}')
        option = options[flag]
        if option.kind is not bool and not words:
            raise InputError(f"{name} {flag} needs a value")
        values[option.name] = True if option.kind is bool else option.parse(words.pop(0))
    return Call(METHODS[name], values)


def parse_calls(text: str) -> list[Call]:
    """Read a list of methods with commas between them. Repeats count once."""
    calls = {call.label: call for call in map(parse_call, text.strip(", ").split(","))}
    return list(calls.values())
