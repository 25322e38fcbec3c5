"""A second process that compiles the tree's kernels, while a first run compiles the others."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from qbound.certificates.tree import turn_walk
from qbound.certificates.tree.space import Space
from qbound.generators.erdos_renyi import erdos_renyi
from qbound.jit.cache import writable_folder
from qbound.jit.kernels import AWAITED, is_ready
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


# A search needs these last, and they take as long to compile as all that it needs before.
_LATE: dict[object, Callable[[], None]] = {
    node_kernel.descend: _descend,
    turn_walk.run_rounds: _dive,
}


@contextmanager
def compiling_beside() -> Iterator[None]:
    """Start that process if they are missing. It ends with the block."""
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
    AWAITED.update(dict.fromkeys(_LATE, lambda: helper.poll() is None))
    try:
        yield
    finally:
        helper.kill()
        helper.wait()


if __name__ == "__main__":
    for compile_one in _LATE.values():
        compile_one()
