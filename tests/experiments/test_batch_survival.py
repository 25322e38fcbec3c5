"""Batches that are killed, torn, crashed and resumed, locally and on a Dask cluster."""

import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

import qbound
from tests.data import INSTANCES
from tests.experiments.test_batch import table
from tests.waiting import wait_until

GRID = f'[[grid]]\nfamily = "erdos-renyi"\nnodes = 40\ndensity = 0.4\nseeds = {list(range(12))}\n'
WORK = ["grid.toml", "set", "--methods", "lbb1,gl"]
# The simplex method needs minutes for this.
SLOW = ["slow.json", "--methods", "lbb1 --algorithm simplex"]


def timeless(path):
    return [row | {"seconds": ""} for row in table(path)]


def row_workers(pid):
    found = []
    for process in psutil.Process(pid).children(recursive=True):
        try:
            found += [process] * ("qbound.experiments.batch.worker" in process.cmdline())
        except psutil.Error:
            continue
    return found


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def expected(cli, save, tmp_path):
    """The rows of an undisturbed run."""
    save(GRID, "grid.toml")
    (tmp_path / "set").mkdir()
    shutil.copy(INSTANCES / "depot.json", tmp_path / "set" / "dépôt.json")
    cli("batch", *WORK, "-o", "calm.csv")
    return timeless("calm.csv")


@pytest.fixture
def running(tmp_path):
    """A batch in another process, once it has this many rows on disk."""

    @contextmanager
    def start(arguments, rows):
        command, out = [sys.executable, "-m", "qbound", "batch", *arguments], tmp_path / "out.csv"
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([*command, "-o", out], cwd=tmp_path, **pipes) as child:
            try:
                wait_until(lambda: out.exists() and out.read_bytes().count(b"\n") > rows)
                yield child
            finally:
                child.kill()

    return start


def test_two_jobs_give_the_same_table(cli, expected):
    cli("batch", *WORK, "--jobs", 2, "-o", "out.csv")
    assert timeless("out.csv") == expected
    assert [row["seed"] for row in expected[::2]] == [*map(str, range(12)), ""]
    assert f"qbound {qbound.__version__}, highspy 1." in expected[0]["versions"]
    assert expected[0]["fingerprint"] == qbound.erdos_renyi(40, 0.4, 0).fingerprint


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_batch_resumes_and_repeats_nothing(cli, expected, running, how):
    with running([*WORK, "--jobs", "2"], rows=3) as child:
        workers = row_workers(child.pid)
        child.send_signal(how)
        assert child.wait(60) == (130 if how == signal.SIGINT else -how)
        assert "Traceback" not in child.stderr.read()
    wait_until(lambda: all(map(ended, workers)))
    before = [row for row in table("out.csv") if row["status"] == "optimal"]
    assert 3 <= len(before) < len(expected)
    assert f"{len(before)} of 26 rows were already" in cli("batch", *WORK, "-o", "out.csv").stderr
    assert timeless("out.csv") == expected
    assert all(row in table("out.csv") for row in before)


def test_a_killed_worker_costs_nothing(expected, running):
    with running([*WORK, "--jobs", "2"], rows=3) as child:
        row_workers(child.pid)[0].kill()
        assert (child.wait(120), child.stderr.read()) == (0, "")
    assert timeless("out.csv") == expected


def test_a_tear_anywhere_in_the_last_line(cli, expected, tmp_path):
    whole = (tmp_path / "calm.csv").read_bytes()
    for end in (len(whole) - 1, len(whole) - 9, whole.rindex("é".encode()) + 1, 20):
        (tmp_path / "out.csv").write_bytes(whole[:end])
        cli("batch", *WORK, "-o", "out.csv")
        assert timeless("out.csv") == expected
        assert end == 20 or table("out.csv")[:-1] == table("calm.csv")[:-1]


def test_ctrl_c_keeps_the_running_rows_bound_and_a_second_batch_is_refused(cli, running, tmp_path):
    qbound.write(qbound.manhattan([15, 15, 15]), tmp_path / "slow.json")
    with running([INSTANCES / "depot.json", *SLOW], rows=1) as child:
        assert "another batch" in cli("batch", *SLOW, "-o", "out.csv", status=2).stderr
        (worker,) = row_workers(child.pid)
        used = worker.cpu_times().user
        wait_until(lambda: worker.cpu_times().user > used + 1)
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == 130
    assert [(row["status"], float(row["bound"]) > 0) for row in table("out.csv")] == [
        ("optimal", True),
        ("interrupted", True),
    ]


FAULTS = """
import os, qbound.bounds.gl as module
real = module.gl
def gl(instance, *arguments):
    faults = {"crash": "os.abort()", "killed": "os.kill(os.getpid(), 9)", "bug": "1 / 0"}
    exec(faults.get(instance.name, "bytes(2**60)" if instance.name == "memory" else "print(1)"))
    return real(instance, *arguments)
module.gl = gl
"""


def test_a_fault_costs_one_row_and_is_tried_again_later(cli, save, tmp_path, monkeypatch):
    names = ["bug", "crash", "fine", "killed", "memory"]
    files = [
        save({"nodes": 1, "arcs": [[0, 0, k]]}, f"{name}.json") for k, name in enumerate(names)
    ]
    site = save(
        "import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))" + FAULTS,
        "sitecustomize.py",
    )
    monkeypatch.syspath_prepend(tmp_path)
    arguments = ["batch", *files, "--methods", "gl,lbb1", "-o", "out.csv"]
    assert "4 of 10 rows failed" in cli(*arguments, status=2).stderr
    reasons = ["ZeroDivisionError", "crashed twice", "", "memory ran out", "out of memory"]
    for row, reason in zip(table("out.csv")[::2], reasons, strict=True):
        assert (row["status"], reason in row["message"]) == ("error" if reason else "optimal", True)
    site.unlink()
    assert "6 of 10 rows were already" in cli(*arguments).stderr
    assert [row["bound"] for row in table("out.csv")] == list("0011223344")


def test_rows_go_by_content_options_and_limit(cli, save):
    def run(*arguments):
        stderr = cli("batch", *arguments, "-o", "out.csv").stderr
        return "already" in stderr, [
            (r["instance"], r["method"], r["bound"]) for r in table("out.csv")
        ]

    save({"nodes": 1, "arcs": [[0, 0, 5]]}, "a.json")
    assert run("a.json") == (False, [("a", "lbb1", "5")])
    save({"nodes": 1, "arcs": [[0, 0, 6]]}, "a.json")
    assert run("a.json") == (False, [("a", "lbb1", "6")])
    save({"arcs": [["x", "x", 6.0]], "nodes": ["x"]}, "b.json")
    assert run("b.json", "--time-limit", 100) == (True, [("b", "lbb1", "6")])
    assert run("b.json", "--methods", "gl") == (False, [("b", "lbb1", "6"), ("b", "gl", "6")])
    assert run("b.json", "--fresh") == (False, [("b", "lbb1", "6")])
    assert not run(INSTANCES / "depot.json", "--time-limit", 0)[0]
    assert run(INSTANCES / "depot.json") == (False, [("b", "lbb1", "6"), ("depot", "lbb1", "15")])


def test_other_layouts_resume_from_the_rows_beside_them(cli):
    arguments = ["batch", INSTANCES / "depot.json"]
    cli(*arguments, "-o", "t.csv")
    for flags in (
        "--layout paper -o t.csv",
        "--layout paper -o t.csv",
        "-o t.csv",
        "--rows t.csv -o t.md",
    ):
        assert "1 of 1 rows were already" in cli(*arguments, *flags.split()).stderr
    assert table("t.csv")[0]["bound"] == "15"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: "my,own\n1,2\n", "is not a batch's table"),
        (lambda text: text.replace("versions", "versions,notes"), 'would lose the column "notes"'),
        (lambda text: text.replace(",15,", ",many,", 1), "line 2: this is not a row"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_left_alone(cli, tmp_path, change, message):
    arguments, path = (
        ["batch", INSTANCES / "depot.json", "--methods", "lbb1,gl"],
        tmp_path / "t.csv",
    )
    cli(*arguments, "-o", path)
    path.write_text(text := change(path.read_text()))
    assert message in cli(*arguments, "-o", path, status=2).stderr
    cli(*arguments, "-o", "other.csv")
    assert message in cli(*arguments, "--rows", path, "-o", "other.csv", status=2).stderr
    assert path.read_text() == text


@pytest.mark.slow
def test_a_dask_cluster(cli, save, expected, running, cluster, tmp_path):
    remote = ["--scheduler", cluster.scheduler_address]
    pids = [nanny.pid for nanny in cluster.workers.values()]
    with running([*WORK, *remote], rows=3) as child:
        psutil.Process(pids[0]).kill()
        assert child.wait(120) == 0
    assert timeless("out.csv") == expected

    save("{", "bad.json")
    stderr = cli("batch", *WORK, "bad.json", "gone.json", *remote, "-o", "out.csv", status=2).stderr
    assert "26 of 30 rows were already" in stderr
    assert "bad.json: line 1" in stderr
    assert "gone.json: cannot read" in stderr

    # A killed batch leaves nothing running on the cluster.
    qbound.write(qbound.manhattan([15, 15, 15]), tmp_path / "slow.json")
    (tmp_path / "out.csv").unlink()
    with running([INSTANCES / "depot.json", *SLOW, *remote], rows=1):
        pass
    wait_until(lambda: not any(row_workers(nanny.pid) for nanny in cluster.workers.values()))


def test_without_dask_the_message_gives_the_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    stderr = cli("batch", INSTANCES, "--scheduler", "127.0.0.1:1", status=2).stderr
    assert 'pip install ".[dask]"' in stderr
