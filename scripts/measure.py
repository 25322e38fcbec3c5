"""Running qbound and its peers, each in a fresh process, and printing what was measured."""

import functools
import json
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import qbound

ROOT = Path(__file__).parent.parent
RELEASE = "b8089bb"
PEER_PYTHON = ROOT / ".venv-peers" / "bin" / "python"

# A child inherits its parent's peak memory, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:])
wall = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print("\\n", wall, peak * (1 if sys.platform == "darwin" else 1024))
sys.exit(status)
"""


@dataclass(frozen=True)
class Measured:
    """A process's wall time, its peak memory, and the JSON that it printed."""

    wall: float
    megabytes: float
    output: dict[str, Any]

    @property
    def seconds(self) -> float:
        return float(self.output["seconds"])

    def __getitem__(self, key: str) -> Any:
        return self.output[key]


def measure(*command: object, repeats: int = 1, folder: Path = ROOT) -> Measured:
    """The run with the median wall time."""
    runs = []
    for _ in range(repeats):
        text = subprocess.check_output(
            [sys.executable, "-c", _LAUNCHER, *map(str, command)], text=True, cwd=folder
        )
        *lines, usage = text.strip().splitlines()
        wall, peak = map(float, usage.split())
        output = next((json.loads(line) for line in lines if line.startswith("{")), {})
        runs.append(Measured(wall, peak / 1e6, output))
    return sorted(runs, key=lambda run: run.wall)[repeats // 2]


def ours(
    command: str, file: Path, *flags: object, repeats: int = 3, folder: Path = ROOT
) -> Measured:
    """A command of the qbound in this folder."""
    name, *options = command.split()
    return measure(
        sys.executable,
        "-m",
        "qbound",
        name,
        file,
        *options,
        *flags,
        "--json",
        repeats=repeats,
        folder=folder,
    )


def reach(command: str, file: Path, bound: int, limit: float, repeats: int = 3) -> Measured:
    """A run whose `seconds` is the moment at which its bound first rounds up to this one."""
    return measure(
        sys.executable, "-m", "scripts.reach", command, file, bound, limit, repeats=repeats
    )


def peer(script: str, *arguments: object) -> Measured:
    return measure(PEER_PYTHON, ROOT / "scripts" / "peers" / script, *arguments)


class Files:
    """Published files, generated files, and the arrays that peers read."""

    def __init__(self, data: Path) -> None:
        self._data = data.resolve()
        self._scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self._scratch.name)

    def published(self, name: str) -> Path:
        return next(
            path for path in sorted(self._data.glob(f"*/{name}.*")) if path.suffix != ".sln"
        )

    @functools.cached_property
    def release(self) -> Path:
        """A folder with the source of the release that speed is compared with."""
        folder = self.folder / "release"
        folder.mkdir()
        source = subprocess.check_output(["git", "archive", RELEASE, "qbound"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=source, check=True)
        return folder

    def solve_arguments(self, case: str) -> list:
        """The file and reading options of a case such as `ER_1` or `PointSet_30_1 angle`."""
        name, _, costs = case.partition(" ")
        if name == "thesis":  # such as `thesis psd 18`
            kind, nodes = costs.split()
            return [self.generated(qbound.thesis(kind, int(nodes)))]
        if thesis := re.match(r"Q(\d+)", name):
            return [self.published(name), "--linear", self.published(f"C{thesis[1]}-0")]
        return [self.published(name), *(["--costs", costs] if costs else [])]

    def generated(self, instance: qbound.Instance) -> Path:
        path = self.folder / f"{instance.name}.json"
        if not path.exists():
            qbound.write(instance, path)
        return path

    def arrays(self, file: Path, **reading: Any) -> Path:
        instance = qbound.read(file, **reading)
        graph, path = instance.graph, self.folder / f"{instance.name}.npz"
        first, second = graph.turns
        cost = instance.turn_cost + instance.arc_cost[first]
        np.savez(
            path, n=graph.n, tail=graph.tail, head=graph.head, first=first, second=second, cost=cost
        )
        return path


def heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    line(*columns)
    line(*["---"] * len(columns))


def line(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def seconds(value: float) -> str:
    return f"{value:.3g} s"


def agree(bound: float, value: float | None) -> None:
    """A comparison of speed means nothing unless both sides solved the same problem."""
    if value is not None and abs(bound - value) > 1e-5 * max(1.0, abs(value)):
        sys.exit(f"qbound and its peer disagree: {bound} and {value}")
