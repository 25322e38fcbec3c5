"""Each bound's strength and time on the three families, for docs/choosing.md."""

import qbound
from qbound.methods import parse_call
from scripts.measure import Files, heading, line

CALLS = (
    "gl",
    "milp",
    "ggl",
    "lbb1",
    "lbb1 --skew",
    "rbb",
    "lbb2",
    "lbb1 --cuts",
    "lbb3",
    "rgl",
    "rlt1",
    "cg",
    "sdp",
)


def run(_: Files) -> None:
    limits = qbound.Limits(time_limit=5)
    for call in ("solve", *CALLS):
        parse_call(call)(qbound.erdos_renyi(15, 0.4, 1), limits)  # loads the compiled code
    instances = [
        qbound.erdos_renyi(25, 0.3, 1),
        qbound.manhattan([4, 4, 4], 1),
        qbound.angle_distance(25, 0.3, 1),
    ]
    optima = [qbound.solve(instance) for instance in instances]
    heading("Share of the optimum, and time", "Method", *(instance.name for instance in instances))
    for call in (*CALLS, "solve"):
        results = optima if call == "solve" else [parse_call(call)(i, limits) for i in instances]
        shares = [100 * r.bound / best.objective for r, best in zip(results, optima, strict=True)]
        line(
            f"`{call}`",
            *(f"{s:.1f}% in {r.seconds:.2f} s" for s, r in zip(shares, results, strict=True)),
        )
