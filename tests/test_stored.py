"""Files that earlier releases wrote must still open, check and resume."""

import shutil

import pytest

import qbound
from qbound.certificates.evaluation import proved_bound
from qbound.certificates.tree import steps
from qbound.formats.own.proofs import read_proof
from tests.data import ROOT

STORED = ROOT / "tests" / "stored"
CANDIDATES = STORED / "candidates"


@pytest.mark.parametrize("result", sorted(STORED.glob("*/*.result.json")), ids=lambda p: p.stem)
def test_a_stored_result_is_still_valid(cli, result):
    instance = result.with_name(result.name.partition(".")[0] + ".json")
    assert cli("check", instance, result).stdout.startswith("valid")


@pytest.mark.parametrize("rows", sorted(STORED.glob("*/rows.csv")))
def test_a_stored_batch_still_resumes(cli, rows):
    shutil.copy(rows, "rows.csv")
    stderr = cli("batch", rows.parent, "--methods", "lbb1,solve", "-o", "rows.csv").stderr
    count = len(rows.read_text().splitlines()) - 1
    assert f"{count} of {count} rows were already" in stderr


@pytest.mark.parametrize(
    ("instance", "result", "flags"),
    [
        ("points.tsp", "points.solve", []),
        ("points.tsp", "points.angle", ["--costs", "angle"]),
        ("few.tsp", "few.angle", ["--costs", "angle"]),
        ("few.tsp", "few.model", ["--costs", "angle"]),
        ("product.dat", "product.lbb1", []),
    ],
)
def test_a_result_from_when_formulas_were_listed(cli, instance, result, flags):
    files = [STORED / "1-formulas" / name for name in (instance, f"{result}.json.gz")]
    assert cli("check", *files, *flags).stdout.startswith("valid")
    other = [] if flags else ["--costs", "angle-distance"]
    if instance.endswith("tsp"):
        assert "another instance" in cli("check", *files, *other, status=1).stderr


@pytest.mark.parametrize("proof", sorted(STORED.glob("*/*.proof")), ids=lambda p: p.stem)
def test_a_stored_proof_still_verifies_and_resumes(cli, proof):
    instance, result = (
        next(proof.parent.glob(f"{proof.stem}.instance.*")),
        proof.with_suffix(".json.gz"),
    )
    flags = ["--costs", "angle"] * (instance.suffix == ".csv")
    assert cli("check", instance, result, "--proof", proof, *flags).stdout.endswith("optimal\n")
    assert "optimal" in cli("solve", instance, "--resume", proof, "--proof", "p", *flags).stdout


@pytest.mark.parametrize(
    ("instance", "result", "kind", "bound"),
    [
        ("matrix.json", "matrix.solve.result.json", "spanning", 1550.9821406160627),
        ("tour.instance.json", "tour.json.gz", "point-turns", 258223.69084528112),
        ("route.instance.json", "route.json.gz", "point-turns", 242584.3516033851),
    ],
)
def test_a_certificate_on_candidate_edges_still_proves_its_bound(
    cli, instance, result, kind, bound
):
    """The matrix is asymmetric, both others limit their turns, and the route is open."""
    instance, result = CANDIDATES / instance, CANDIDATES / result
    certificate = qbound.read_result(result).certificate
    assert certificate["kind"] == kind
    assert proved_bound(qbound.read(instance), certificate) == pytest.approx(bound, rel=1e-12)
    assert cli("check", instance, result).stdout.startswith("valid")


@pytest.mark.parametrize("name", ["tour", "route"])
def test_the_stored_proofs_on_candidate_edges_open_by_rule_10(name):
    """The test of all stored proofs replays and resumes them."""
    instance = qbound.read(CANDIDATES / f"{name}.instance.json")
    rules = [step.rule for step in read_proof(CANDIDATES / f"{name}.proof", instance)]
    assert next(rule for rule in rules if rule != steps.SOLUTION) == 10


def test_a_certificate_with_modular_cuts_still_proves_its_bound():
    instance = qbound.read(STORED / "modular" / "tour.instance.csv", costs="angle")
    certificate = qbound.read_result(STORED / "modular" / "tour.json.gz").certificate
    assert "edge-modular" in {family for family, _ in certificate["cuts"]}
    assert proved_bound(instance, certificate) == pytest.approx(16904.689577161276, rel=1e-12)


def test_a_batch_from_when_formulas_were_listed(cli):
    shutil.copy(STORED / "1-formulas" / "product.csv", "rows.csv")
    file = STORED / "1-formulas" / "product.dat"
    stderr = cli("batch", file, "--methods", "lbb1", "-o", "rows.csv").stderr
    assert "1 of 1 rows were already" in stderr


@pytest.mark.parametrize(
    "name", ["twins.csv", "degrees.tsp", "totals.csv", "header.csv", "one.csv"]
)
def test_a_result_for_a_file_that_was_misread_opens_and_proves_nothing(cli, name):
    path = STORED / "1-misread" / name
    assert qbound.read_result(path.with_suffix(".json")).method == "lbb1"
    run = cli("check", path, path.with_suffix(".json"), "--costs", "angle", "--json", status=1)
    assert run.stdout == ""
    assert "another reading of the file" in run.stderr


def test_a_stored_route_still_checks(cli):
    assert (
        "valid"
        in cli("check", *(STORED / "2" / f"places.{e}" for e in ("json", "route.csv"))).stdout
    )


def test_a_stored_result_brings_its_reading_options(cli):
    files = [STORED / "reading" / name for name in ("stops.csv", "stops.json")]
    assert "roads.csv --turn-weight 20000 --start Porto, from" in cli("check", *files).stdout


def test_a_stored_result_that_stopped_at_its_gap(cli):
    result = STORED / "reading" / "gap.json.gz"
    assert qbound.read_result(result).status == "converged"
    assert cli("check", result.with_name("points.csv"), result).stdout.startswith("valid")


@pytest.mark.parametrize("ending", ["csv", "geojson", "gpx"])
def test_a_stored_route_with_other_columns_or_for_a_map_still_checks(cli, ending):
    files = [STORED / "reading" / name for name in ("stops.csv", f"route.{ending}")]
    assert cli("check", *files, "--start", "Porto").stdout.startswith("valid")


def test_a_stored_driven_route_still_checks(cli):
    files = [STORED / "4" / f"town.{ending}" for ending in ("json", "route.csv")]
    assert cli("check", *files).stdout.startswith("valid")
