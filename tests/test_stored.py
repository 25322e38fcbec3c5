"""Files that earlier releases wrote must still open, check and resume."""

import shutil

import pytest

from tests.data import ROOT

STORED = ROOT / "tests" / "stored"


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
