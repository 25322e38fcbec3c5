"""The thesis's models: their optima, their relaxations and their files."""

import csv
import itertools
import json
import math
import random
import sys

import highspy
import numpy as np
import pyscipopt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qbound
from qbound.formulations.matrices import MATRICES, objective_in_form
from qbound.formulations.objectives import LINEARIZATIONS
from qbound.formulations.subtours import SUBTOURS
from qbound.generators.thesis import CLASSES
from tests.brute import Brute
from tests.data import INSTANCES, collection
from tests.specs import COSTS, random_spec, specs
from tests.verify import assert_valid, close, run, value

fewer = settings(max_examples=settings().max_examples // 2)


def complete_tour(seed, n, costs="negative"):
    return random_spec(
        random.Random(seed), n, COSTS[costs], density=1, general=True, problem="tour"
    )


@given(st.integers(0, 10**6), st.integers(3, 6), st.sampled_from(sorted(COSTS)))
@fewer
def test_each_matrix_form_keeps_every_tours_cost(seed, n, costs):
    spec = complete_tour(seed, n, costs)
    brute, instance = Brute(spec), qbound.make_instance(**spec)
    x = np.array(
        [[arc in tour for arc in sorted(brute.arcs)] for tour in brute.solutions()], dtype=float
    )
    expected = [float(brute.cost(tour)) for tour in brute.solutions()]
    for form in MATRICES:
        matrix, linear, constant = objective_in_form(instance, form)
        q = matrix.toarray()
        assert np.einsum("te,ef,tf->t", x, q, x) + x @ linear + constant == pytest.approx(
            expected, abs=1e-8
        )
        assert not form.endswith("sym") or np.allclose(q, q.T)
        assert not form.endswith("upper") or not np.tril(q, -1).any()
        assert form != "psd" or np.linalg.eigvalsh(q + q.T).min() > -1e-9
        assert form != "nsd" or np.linalg.eigvalsh(q + q.T).max() < 1e-9
        assert "reduced" not in form or not q[[n - 1 in arc for arc in sorted(brute.arcs)]].any()


# Every two choices meet in some row: the third choice cycles like a Latin square.
TRIPLES = [
    (subtours, matrix, list(LINEARIZATIONS)[(i + j) % len(LINEARIZATIONS)])
    for (i, subtours), (j, matrix) in itertools.product(enumerate(SUBTOURS), enumerate(MATRICES))
]


def test_the_triples_hold_every_pair_of_choices():
    for (a, first), (b, second) in itertools.combinations(
        enumerate([SUBTOURS, MATRICES, LINEARIZATIONS]), 2
    ):
        assert {(t[a], t[b]) for t in TRIPLES} == set(itertools.product(first, second))


@pytest.mark.parametrize(("subtours", "matrix", "linearization"), TRIPLES)
@pytest.mark.slow
def test_every_pair_of_choices_gives_the_optimum(subtours, matrix, linearization):
    spec = complete_tour(TRIPLES.index((subtours, matrix, linearization)), 5)
    result = run(
        f"solve --subtours {subtours} --matrix {matrix} --linearization {linearization}", spec
    )
    assert (result.status, result.objective, result.bound) == (
        "optimal",
        *[Brute(spec).optimum()] * 2,
    )


@given(
    specs(most=5),
    st.sampled_from([None, *SUBTOURS]),
    st.sampled_from(MATRICES[:5]),
    st.sampled_from(["binary", "standard", "mccormick", "quadratic"]),
)
def test_sparse_graphs_with_any_costs(spec, subtours, matrix, linearization):
    spec["problem"] = "tour" if subtours else "cover"
    call = (
        f"solve --matrix {matrix} --linearization {linearization}"
        + f" --subtours {subtours}" * bool(subtours)
    )
    optimum, result = Brute(spec).optimum(), run(call, spec)
    assert_valid(result, optimum)
    assert result.status == ("optimal" if optimum < math.inf else "infeasible")
    assert result.objective is None or result.objective == close(float(optimum))
    assert_valid(
        run(call + " --relax", spec, time_limit=0.3 if linearization == "quadratic" else None),
        optimum,
    )


@fewer
@given(st.integers(0, 10**6), st.sampled_from(["linear", "turns"]))
def test_the_order_of_the_relaxations(seed, kind):
    rng = random.Random(seed)
    points = [complex(rng.random() + 3 * (i % 3), rng.random()) for i in range(9)]
    arcs = [
        [i, j, abs(points[i] - points[j]) + rng.random()]
        for i, j in itertools.permutations(range(9), 2)
    ]
    turns = (
        [[*t, rng.random() - 0.1] for t in itertools.permutations(range(9), 3)]
        if kind == "turns"
        else []
    )
    spec = {"nodes": 9, "arcs": arcs, "turns": turns, "problem": "tour"}
    bound = {name: value(run(f"solve --subtours {name} --relax", spec)) for name in SUBTOURS}
    assert bound["mtz"] <= min(bound["dl"], bound["scf"]) + 1e-6
    assert bound["scf"] == close(bound["tcf"])
    assert bound["scf"] <= bound["mcf"] + 1e-6
    assert bound["mcf"] == close(bound["dfj"])


@pytest.mark.parametrize("linearization", ["base2", "base10"])
def test_digits_refuse_fractional_costs(linearization):
    with pytest.raises(qbound.NotApplicableError, match="needs whole costs"):
        run(f"solve --linearization {linearization}", complete_tour(1, 4, "fractional"))


def test_without_scip_the_message_gives_the_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    stderr = cli("solve", INSTANCES / "depot.json", "--linearization", "quadratic", status=2).stderr
    assert 'pip install ".[scip]"' in stderr


def read_back(path, quadratic=False):
    """The optimum of an exported file, in SCIP and, unless it is quadratic, in HiGHS."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    if quadratic:
        return [scip.getObjVal()]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    return [scip.getObjVal(), highs.getInfo().objective_function_value]


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(("subtours", "matrix", "linearization"), TRIPLES[::5] + TRIPLES[5:6])
def test_exported_models(cli, save, tmp_path, subtours, matrix, linearization, ending):
    spec, quadratic = complete_tour(3, 4), linearization == "quadratic"
    flags = ["--subtours", subtours, "--matrix", matrix, "--linearization", linearization]
    cli("export", save(spec), *flags, "-o", f"m.{ending}")
    assert "x_0_1" in (tmp_path / f"m.{ending}").read_text()
    for optimum in read_back(tmp_path / f"m.{ending}", quadratic):
        assert optimum == pytest.approx(float(Brute(spec).optimum()), abs=1e-4)
    if not quadratic:
        cli("export", "case.json", *flags, "--relax", "-o", f"r.{ending}")
        relaxed = json.loads(cli("solve", "case.json", *flags, "--relax", "--json").stdout)["bound"]
        assert read_back(tmp_path / f"r.{ending}") == [close(relaxed)] * 2


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(
    "bound",
    [
        "lbb1",
        "lbb1 --skew",
        "lbb2",
        "lbb3 --skew",
        "gl",
        "milp",
        "rlt1",
        "rgl",
        "rbb",
        "ggl",
        "cg",
        "lbb-star",
    ],
)
def test_exported_bounds(cli, tmp_path, bound, ending):
    spec = random_spec(random.Random(2), 6, COSTS["negative"], forbidden=0.1)
    instance = qbound.grid_path(3, 3) if bound == "lbb-star" else qbound.make_instance(**spec)
    qbound.write(instance, tmp_path / "x.json")
    cli("export", "x.json", "--bound", bound, "-o", f"m.{ending}")
    expected = run(bound + " --iterations 1" * (bound in ("rgl", "rbb", "ggl")), instance).bound
    assert read_back(tmp_path / f"m.{ending}") == [close(expected)] * 2


def test_awkward_labels_give_way_to_numbers(cli, save, tmp_path):
    path = save({"nodes": ["a b", "a+b"], "arcs": [["a b", "a+b", 2], ["a+b", "a b", 3]]})
    cli("export", path, "-o", "m.lp")
    assert "x_1_2" in (tmp_path / "m.lp").read_text()
    assert read_back(tmp_path / "m.lp") == [5, 5]


@pytest.mark.parametrize("kind", CLASSES)
def test_the_cost_classes(kind):
    instance = qbound.thesis(kind, 7, seed=1)
    q = instance.dense()
    assert set(instance.arc_cost) == {0, 1}
    ranges = {"nonneg": (5, 10), "balanced": (-5, 5), "posskew": (-5, 10), "negskew": (-10, 5)}
    if kind in ranges:
        assert (q.min(), q.max()) == ranges[kind]
    elif kind.endswith("psd"):
        assert np.linalg.eigvalsh(q).min() > -1e-6
        assert (q.min() >= 0) == (kind == "nonnegpsd")
    else:
        assert np.linalg.matrix_rank(q) == {"rankone": 1, "ranktwo": 2}[kind]


@pytest.mark.slow
def test_table_4_29(cli):
    assert (
        "48 cells match, 0 differ"
        in cli("reproduce", "thesis-relaxation", "--data", collection("thesis")).stderr
    )


@pytest.mark.parametrize(("name", "columns"), [("thesis-matrix", 9), ("thesis-linearization", 7)])
@pytest.mark.slow
def test_the_time_tables(cli, name, columns):
    arguments = ["--sizes", "4,5", "--classes", "balanced", "--subtours", "mtz", "-o", "t.csv"]
    assert f"{2 * columns} cells match, 0 differ" in cli("reproduce", name, *arguments).stderr
    with open("t.csv") as stream:
        rows = list(csv.DictReader(stream))
    assert [(row["Size"], float(row["qbound"]) > 0) for row in rows] == [("4", True), ("5", True)]
