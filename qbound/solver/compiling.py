"""A second process that compiles the largest kernels, while a first run starts its search."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from qbound.certificates.tree import turn_kernel, turn_walk
from qbound.certificates.tree.space import Space
from qbound.engines import pdhg_kernel
from qbound.generators.erdos_renyi import erdos_renyi
from qbound.heuristics import worm
from qbound.heuristics.turn_annealing import TurnAnnealer
from qbound.jit.cache import writable_folder
from qbound.jit.kernels import ELSEWHERE, Elsewhere, is_ready
from qbound.model.limits import Clock
from qbound.model.relaxation import normal_form
from qbound.search import node_kernel


def _descend() -> None:
    whole, single = np.zeros(1, np.int64), np.zeros(0, np.float32)
    columns = (np.zeros(0, np.uint32), np.zeros((0, 2), np.uint32), single)
    rows = (whole, whole, single, single, single)
    node_kernel.descend(columns, rows, columns[0], single, single, 1, 1.0)


def _dive() -> None:
    space = Space.of(normal_form(erdos_renyi(3, 1.0)), with_turns=True)
    turns = np.arange(len(space.turns))
    turn_walk.TurnWalk(space, turns, turns, 0, 1).advance(0, np.zeros(1, np.int64), True)


def _anneal() -> None:
    instance = normal_form(erdos_renyi(3, 1.0))
    annealer = TurnAnnealer(instance, start := np.array([1, 2, 0]), Clock())
    annealer.improve(start, 0, 1, 0, np.zeros(1, np.int64))


def _tighten() -> None:
    none, turns = np.zeros(0, np.int64), np.zeros(0, np.uint32)
    network, cuts = (none, np.zeros((0, 2), np.uint32), 1), (np.zeros(1, np.int64), *[none] * 4)
    turn_kernel.tighten(network, none, turns, none, cuts, 0)  # type: ignore[arg-type]


# In the order in which a search misses them most. Each function calls its kernels once.
JOBS: dict[Callable[[], None], list[object]] = {
    _anneal: [pdhg_kernel.iterate, worm.anneal],
    _descend: [node_kernel.descend],
    _tighten: [turn_kernel.reduce, turn_kernel.sift],
    _dive: [turn_walk.run_rounds],
}


@contextmanager
def compiling_beside(clock: Clock) -> Iterator[None]:
    """Start that process if they are missing. It ends with the block.

    Meanwhile the search starts on slower stand-ins, unless their time would count against a limit.
    """
    helper = None
    if not is_ready(node_kernel.descend) and writable_folder() is not None:
        quiet, path = subprocess.DEVNULL, os.pathsep.join(map(os.path.abspath, sys.path))
        with suppress(OSError):  # then this process compiles them
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=quiet,
                stdout=quiet,
                stderr=quiet,
                env=os.environ | {"PYTHONPATH": path},
            )
    if helper is None:
        yield
        return
    patient = clock.limits.time_limit is not None
    jobs = [job for job in JOBS if not (patient and job is _tighten)]  # which is quicker done here
    kernels = [kernel for job in jobs for kernel in JOBS[job]]
    other = Elsewhere(kernels, lambda: helper.poll() is None and not clock.interrupted, patient)
    ELSEWHERE.append(other)
    try:
        yield
        # Otherwise short runs would never last until the kernels are ready.
        if turn_kernel.sift in other.owed and other.running():
            other.kernels = [*JOBS[_anneal], *JOBS[_descend]]
            _tighten()
        for kernel in list(other.owed):
            other.wait_for(kernel)
    finally:
        ELSEWHERE.remove(other)
        helper.kill()
        helper.wait()


if __name__ == "__main__":
    for job in JOBS:
        job()
