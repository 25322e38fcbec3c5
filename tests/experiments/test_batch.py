"""Batches over files, folders and grids."""

import csv
import shutil

import pytest

import qbound
from tests.data import INSTANCES

GRID = """
[[grid]]
family = "erdos-renyi"
nodes = [8, 10]
density = 0.6
seeds = [1, 2]

[[grid]]
family = "manhattan"
dims = [4, 4]
"""


def table(path):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_long_layout(cli):
    files = [INSTANCES / "depot.json", INSTANCES / "erdos-renyi-15.json"]
    shown = cli("batch", *files, "--methods", "lbb1,lbb1 --skew,gl", "-o", "out.csv").stdout
    rows = table("out.csv")
    assert list(rows[0])[:10] == [
        *("instance", "problem", "method", "status", "bound", "rounded_bound", "objective"),
        *("seconds", "n", "m"),
    ]
    assert [row["method"] for row in rows] == ["lbb1", "lbb1 --skew", "gl"] * 2
    expected = qbound.lbb1(qbound.read(files[1]), skew=True)
    assert float(rows[4]["bound"]) == expected.bound
    assert (rows[4]["rounded_bound"], rows[4]["n"]) == (str(expected.rounded_bound), "15")
    assert "lbb1 --skew" in shown


def test_a_grid_in_the_papers_layout(cli, save):
    cli(
        "batch",
        save(GRID, "g.toml"),
        "--methods",
        "gl,lbb1-skew",
        "--layout",
        "paper",
        "-o",
        "t.csv",
    )
    rows = table("t.csv")
    assert list(rows[0]) == [
        "p",
        "n",
        "m",
        "gl value",
        "gl time",
        "lbb1 --skew value",
        "lbb1 --skew time",
    ]
    assert [(row["p"], row["n"]) for row in rows[:4]] == [("0.6", "8")] * 2 + [("0.6", "10")] * 2
    assert rows[3]["gl value"] == str(qbound.gl(qbound.erdos_renyi(10, 0.6, 2)).rounded_bound)
    assert (rows[4]["n"], rows[4]["m"]) == ("16", "32")


def test_a_folder_with_a_bad_and_an_infeasible_file(cli, save, tmp_path):
    (tmp_path / "set").mkdir()
    shutil.copy(INSTANCES / "depot.json", tmp_path / "set" / "case_10.json")
    save("{", "set/case_2.json")
    save({"nodes": 2, "arcs": [[0, 1]]}, "set/case_3.json")
    save("notes", "set/README.txt")
    cli("lbb1", "set/case_10.json", "-o", "set/result.json")
    result = cli("batch", "set", "-o", "out.csv", status=2)
    assert "case_2.json: line 1" in result.stderr
    outcomes = [(row["instance"], row["status"], row["bound"]) for row in table("out.csv")]
    assert outcomes == [
        ("case_2", "error", ""),
        ("case_3", "infeasible", ""),
        ("case_10", "optimal", "15"),
    ]
    cli("batch", "set", "--layout", "paper", "-o", "paper.csv", status=2)
    assert [row["lbb1 value"] for row in table("paper.csv")] == ["n.a.", "n.a.", "15"]


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ("[[grid]\n", "line 1"),
        ("nodes = 3", "expected only [[grid]] tables"),
        (GRID.replace("manhattan", "manhatan"), 'grid 2: unknown family "manhatan"; did you mean'),
        (GRID.replace("nodes", "node"), 'grid 1: erdos-renyi has no "node"'),
        (GRID.replace("density = 0.6", ""), 'grid 1: erdos-renyi needs "density"'),
        (GRID.replace("0.6", '"dense"'), "grid 1: density must be above 0"),
    ],
)
def test_a_bad_grid(cli, save, grid, message):
    assert message in cli("batch", save(grid, "g.toml"), status=2).stderr


@pytest.mark.parametrize(
    ("methods", "message"),
    [("lbb", "did you mean"), ("gl --skew", 'gl has no option "--skew"'), ("", "is not a method")],
)
def test_bad_methods(cli, methods, message):
    assert message in cli("batch", INSTANCES, "--methods", methods, status=2).stderr


NAMES = [
    '=HYPERLINK("x")',
    "a;=1+1",
    "-5",
    "'quoted",
    "[red]50% & $x_1^{2}|<b>\\",
    "two\nlines\x1b[2J",
]


def test_names_stay_text(cli, save, tmp_path):
    files = [
        save({"nodes": 1, "arcs": [[0, 0, -k]], "name": name}, f"{k}.json")
        for k, name in enumerate(NAMES)
    ]
    shown = cli("batch", *files, "-o", "t.csv").stdout
    assert "[red]50%" in shown
    assert r"two\nlines\x1b[2J" in shown
    rows = table("t.csv")
    assert [row["instance"] for row in rows[:4]] == ["'" + NAMES[0], "a;'=1+1", "'-5", "''quoted"]
    assert rows[2]["bound"] == "-2"
    for ending in ("tex", "md"):
        assert "6 of 6" in cli("batch", *files, "--rows", "t.csv", "-o", f"t.{ending}").stderr
    assert table("t.csv") == rows
    latex, markdown = ((tmp_path / name).read_text().splitlines() for name in ("t.tex", "t.md"))
    assert latex[0] == r"\begin{tabular}{lrrllrr}"
    assert latex[8].startswith(
        r"{[}red{]}50\% \& \$x\_1\textasciicircum{}\{2\}\textbar{}\textless{}b\textgreater{}"
        r"\textbackslash{} & 1 & 1 & lbb1 & optimal & $-$4 &"
    )
    assert markdown[6].startswith(
        r"| \[red\]50% \& \$x_1^{2}\|\<b\>\\ | 1 | 1 | lbb1 | optimal | -4 |"
    )
    assert len(markdown) == 2 + len(NAMES)


def test_a_batch_skips_its_own_tables_in_a_folder(cli, save):
    save("x,y\n0,0\n3,0\n3,4\n", "points.csv")
    for flags in ("-o a.csv", "--layout paper -o b.csv", "-o c.csv"):
        cli("batch", ".", "--methods", "solve --seed 4,linearize", *flags.split())
    assert [(r["objective"], r["method_seed"], r["linearizable"]) for r in table("c.csv")] == [
        ("12", "4", ""),
        ("", "", "yes"),
    ]


@pytest.mark.parametrize(
    "flags", ["--time-limit nan", "--scheduler foo://127.0.0.1", "--scheduler 127.0.0.1:1 --jobs 2"]
)
def test_bad_options_end_the_batch_before_it_starts(cli, tmp_path, flags):
    cli("batch", INSTANCES, *flags.split(), "-o", "out.csv", status=2)
    assert not (tmp_path / "out.csv").exists()
