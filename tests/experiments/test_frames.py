"""Batches and tables as DataFrames, and pictures as figures."""

import subprocess
import sys

import pandas as pd
import pytest
from matplotlib.figure import Figure

import qbound
from tests.data import INSTANCES, ROOT


def test_a_batch_is_its_table_and_resumes(tmp_path, save):
    huge = qbound.make_instance(2, [(0, 1, 1e30), (1, 0, 0)], name="=007")
    sphere = qbound.from_points(
        [(1, 2), (3, 4), (9, 1)], geographic=True, distance_weight=0.1, name="NA"
    )
    inputs, path = (
        [INSTANCES / "depot.json", huge, sphere, save("{", "bad.json")],
        tmp_path / "t.csv",
    )
    frame = qbound.batch(inputs, ["gl", "lbb1 --skew"], jobs=2, output=path)
    assert list(frame["instance"][::2]) == ["depot", "=007", "NA", "bad"]
    assert list(frame["status"] == "error") == [False] * 6 + [True] * 2
    assert frame["bound"][4] == qbound.gl(sphere).bound
    assert frame["rounded_bound"][2] > 9 * 10**29
    assert (frame["n"].dtype, frame["bound"].dtype, frame["message"].dtype) == (
        "Int64",
        float,
        "string",
    )
    pd.testing.assert_frame_equal(qbound.read_table(path), frame)
    again = qbound.batch(inputs[:3], "gl,lbb1 --skew", output=path)
    assert list(again["seconds"]) == list(frame["seconds"][:6])


def test_reading_options_are_for_files():
    frame = qbound.batch(INSTANCES / "places.csv", "lbb1", open=True, turn_weight=9)
    assert frame["n"][0] == 19
    with pytest.raises(qbound.InputError, match="open is for files"):
        qbound.batch(qbound.manhattan([3, 3]), open=True)


def test_tables_in_the_papers_layouts_get_numbers(cli):
    frame = qbound.reproduce("sos", sizes=[5])
    cli("reproduce", "sos", "--sizes", "5", "-o", "t.csv")
    untimed = [column for column in frame if not column.endswith("time")]
    pd.testing.assert_frame_equal(qbound.read_table("t.csv")[untimed], frame[untimed])
    assert frame.attrs["mismatches"] == []
    cli("batch", INSTANCES / "depot.json", "--methods", "gl", "--layout", "paper", "-o", "p.csv")
    assert list(qbound.read_table("p.csv").dtypes) == [float, "Int64", "Int64", float, float]
    with pytest.raises(qbound.InputError, match="no table of batch"):
        qbound.read_table(INSTANCES / "places.csv")
    with pytest.raises(qbound.InputError, match='did you mean "table7"'):
        qbound.reproduce("table 7")


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/stored/*/rows.csv")))
def test_stored_batches_load(path):
    assert len(qbound.read_table(path)) == len(path.read_text().splitlines()) - 1


def test_figures_and_notebooks():
    instance = qbound.from_points(
        [(0, 0), (4, 0), (4, 3), (1, 5)], ["<a>", "b", "c", "d"], open=True
    )
    result = qbound.solve(instance)
    figure = qbound.plot(instance, result)
    assert len(figure.axes[0].collections[-2].get_segments()) == 3
    assert figure._repr_png_().startswith(b"\x89PNG")
    own = Figure()
    assert qbound.plot(result, ax=own.add_subplot()) is own
    assert "&lt;a&gt;" in result._repr_html_()
    with pytest.raises(qbound.InputError, match="another instance"):
        qbound.plot(qbound.manhattan([3, 3]), result)


def test_a_small_bound_loads_none_of_the_large_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "qbound", "lbb1", INSTANCES / "depot.json"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    heavy = {"pandas", "pooch", "numba", "matplotlib", "networkx", "filelock", "psutil", "requests"}
    assert ("numpy" in loaded, loaded & heavy) == (True, set())
