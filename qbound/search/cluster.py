"""Handing a tree's open parts to Dask workers, a few seconds at a time.

A worker carries out its steps in a ledger of its own. It sends back those steps, what it has
settled, its best solution and the parts still open, which this process enters as one change. Until
then the parts stay open here, so a lost worker loses only its last seconds.
"""

import math
import pickle
import queue
import secrets
import threading
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from qbound.certificates.tree.steps import Part
from qbound.engines.cluster import connection
from qbound.formats.proof_file import encoded_step
from qbound.jit import run_stoppable
from qbound.model.arrays import Ints
from qbound.model.instance import Instance
from qbound.model.limits import Clock, Limits
from qbound.runs.solve_run import SolveRun
from qbound.search.exact_search import ExactSearch
from qbound.search.proposer import Proposer

# Longer tasks waste less on transport, and shorter ones share work and solutions sooner. The short
# ones are for when there are too few parts to go round.
_TASK_SECONDS, _SHORT_SECONDS = 2.0, 0.2
_TASKS_PER_THREAD = 2  # so that the next task is there when one ends
_MOST_PARTS = 64  # in a task
_NUMBERS_PER_TASK = 1 << 32
_ADVICE = "--resume goes on from the proof, if one was written"


class _Job(NamedTuple):
    token: str
    instance: Instance
    arcs_only: bool
    kind: Callable[[Proposer], ExactSearch]
    proving: bool


class _Task(NamedTuple):
    parts: dict[int, Part]
    best: Ints | None
    first_number: int
    seconds: float


class _Outcome(NamedTuple):
    parts: dict[int, Part]
    best: Ints | None
    settled: int
    steps: bytes
    nodes: int


class ClusterSearch:
    def __init__(
        self, client: Any, address: str, proposer: Proposer, kind: Callable[[Proposer], ExactSearch]
    ) -> None:
        self._client, self._address, self._proposer = client, address, proposer
        run = proposer.run
        self._job = _Job(
            secrets.token_hex(8), run.instance, run.arcs_only, kind, run.proof is not None
        )
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._running: dict[Any, list[int]] = {}
        self._frames = _Frames()

    def work(self, stop: Ints) -> None:
        ledger, run, nodes = self._proposer.ledger, self._proposer.run, 0
        with (
            connection(self._client, self._address, _ADVICE),
            warnings.catch_warnings(action="ignore"),
        ):
            job = self._client.submit(bytes, pickle.dumps(self._job), pure=False)
            while ledger.parts and not stop[0] and not run.closed:
                self._hand_out(job)
                try:
                    future = self._done.get(timeout=0.1)
                except queue.Empty:
                    continue
                outcome: _Outcome = pickle.loads(future.result())
                if outcome.best is not None:
                    run.found(outcome.best)
                parts = self._frames.shared(outcome.parts)
                ledger.enter(
                    self._running.pop(future),
                    parts,
                    outcome.settled,
                    partial(run.record_encoded, outcome.steps),
                )
                nodes += outcome.nodes
                self._proposer.publish(nodes)
        stop[0] = 1

    def _hand_out(self, job: Any) -> None:
        parts, threads = self._proposer.ledger.parts, sum(self._client.nthreads().values())
        if threads == 0:
            self._proposer.run.report("waiting for the cluster's first worker")
        busy = {number for numbers in self._running.values() for number in numbers}
        waiting = sorted(parts.keys() - busy, key=lambda number: parts[number].bound)
        free = min(_TASKS_PER_THREAD * max(threads, 1) - len(self._running), len(waiting))
        plenty = len(parts) >= 4 * _TASKS_PER_THREAD * threads
        size = min(math.ceil(len(parts) / (2 * _TASKS_PER_THREAD * max(threads, 1))), _MOST_PARTS)
        for k in range(free):
            numbers, best = waiting[k::free][:size], self._proposer.run.incumbent.successor
            first = self._proposer.reserve(_NUMBERS_PER_TASK)
            task = _Task(
                {n: parts[n] for n in numbers},
                best,
                first,
                _TASK_SECONDS if plenty else _SHORT_SECONDS,
            )
            future = self._client.submit(search_remote, job, pickle.dumps(task), pure=False)
            self._running[future] = numbers
            future.add_done_callback(self._done.put)


class _Frames:
    """Each frame once, however often it travels, so that its parts share it and its engine."""

    def __init__(self) -> None:
        self._known: WeakValueDictionary[str, Any] = WeakValueDictionary()

    def shared(self, parts: dict[int, Any]) -> dict[int, Part]:
        return {
            number: replace(part, frame=self._known.setdefault(part.frame.key, part.frame))
            for number, part in parts.items()
        }


class _Session:
    """What a worker's thread keeps between the tasks of one run."""

    def __init__(self, job: _Job) -> None:
        self.token, self._frames, self._steps = job.token, _Frames(), list[bytes]()
        self._run = SolveRun(job.instance, Limits(), job.arcs_only)
        self._proposer = Proposer(
            self._run, lambda step: self._steps.append(encoded_step(step)) if job.proving else None
        )
        self._search = job.kind(self._proposer)

    def perform(self, task: _Task) -> _Outcome:
        proposer, ledger, search = self._proposer, self._proposer.ledger, self._search
        if task.best is not None:
            self._run.found(task.best)
        self._steps.clear()
        proposer.restart(task.first_number, self._frames.shared(task.parts))
        search.adopt(list(task.parts), alone=True)
        before = self._run.details["nodes"]
        # The first task of a run may compile, which the clock does not count.
        run_stoppable(
            [lambda stop: search.work(stop, lambda: None)], Clock(Limits(time_limit=task.seconds))
        )
        steps, nodes = b"".join(self._steps), self._run.details["nodes"] - before
        return _Outcome(
            dict(ledger.parts), self._run.incumbent.successor, ledger.settled, steps, nodes
        )


_SESSIONS: dict[int, _Session] = {}


def search_remote(job: bytes, task: bytes) -> bytes:
    """Work on a task, on a Dask worker."""
    thread, wanted = threading.get_ident(), pickle.loads(job)
    # A session that fails half way is not used again.
    session = _SESSIONS.pop(thread, None)
    if session is None or session.token != wanted.token:
        session = _Session(wanted)
    outcome = session.perform(pickle.loads(task))
    _SESSIONS[thread] = session
    return pickle.dumps(outcome)
