"""Proof files, described in docs/formats.md: a gzip stream of steps, read and written in turn."""

import gzip
import os
import struct
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import IO, NamedTuple

import numpy as np

from qbound.formats.atomic import atomic_path
from qbound.model.arrays import NO_INTS, Ints, Numbers
from qbound.model.errors import CheckError, InputError
from qbound.model.instance import Instance
from qbound.model.memory import require_memory

PROOF_FORMAT = "qbound-proof/1"
MOST_CHOICES = 1 << 20  # in one step of a depth-first search

# The rule, the part, the exponent, the goal's length, and each of three lists' length and width.
_HEAD = struct.Struct("<BqhHIBIBIB")
_END = 255
_FLUSH_SECONDS = 0.5  # a killed run loses this much; flushing more often packs worse
_LONGEST_GOAL = 256  # bytes: enough for ±1e100 in units of the smallest double
_LARGEST_EXPONENT = 1500
_NUMBERS_PER_CUT_NODE = 2000


class Step(NamedTuple):
    """One step of a proof. `certificates.tree.steps` lists the rules.

    Multipliers (`numbers`) and the cuts' `weights` count in steps of 2**exponent.
    """

    rule: int
    part: int
    goal: int
    numbers: Ints = NO_INTS
    exponent: int = 0
    cuts: Ints = NO_INTS
    weights: Ints = NO_INTS


class ProofWriter:
    """Threads may share it. Steps that come once it is closed are left out.

    It takes its file's place only at `publish`. From then on the file is a proof that may be cut
    short, from which a killed run can resume.
    """

    def __init__(self, path: str | os.PathLike[str], instance: Instance) -> None:
        self._path, self._lock = path, threading.Lock()
        self._packer, self._flushed = zlib.compressobj(1, wbits=31), time.perf_counter()
        self._drafting = ExitStack()
        draft = self._drafting.enter_context(atomic_path(path))
        self._stream: IO[bytes] | None = None
        with self._reporting():
            self._stream = draft.open("wb")
        self.published = False
        self.write(_opening(instance))

    def record(self, step: Step) -> None:
        self.write(encoded_step(step))

    def write(self, data: bytes, flush: bool = False) -> None:
        """Add whole steps."""
        with self._lock, self._reporting():
            if self._stream is not None:
                self._stream.write(self._packer.compress(data))
                if flush or time.perf_counter() > self._flushed + _FLUSH_SECONDS:
                    self._stream.write(self._packer.flush(zlib.Z_SYNC_FLUSH))
                    self._stream.flush()
                    self._flushed = time.perf_counter()

    def publish(self) -> None:
        self.write(b"", flush=True)
        with self._lock:
            if self._stream is not None:
                self._drafting.close()
                self.published = True

    def close(self) -> None:
        """End the file, or drop it if it was never published."""
        with self._lock, self._reporting():
            stream, self._stream = self._stream, None
            if stream is not None:
                with stream:
                    stream.write(
                        self._packer.compress(_HEAD.pack(_END, *[0] * 9)) + self._packer.flush()
                    )
                    stream.flush()
                    with suppress(OSError):  # a device
                        os.fsync(stream.fileno())
            with suppress(_Unwanted), self._drafting:
                raise _Unwanted

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot write: {error.strerror or error}", file=str(self._path)
            ) from None


class _Unwanted(Exception):
    """Makes `atomic_path` drop its draft."""


@contextmanager
def writing_proof(
    path: str | os.PathLike[str], instance: Instance, publish: bool = True
) -> Iterator[ProofWriter]:
    with closing(ProofWriter(path, instance)) as writer:
        if publish:
            writer.publish()
        yield writer


def encoded_step(step: Step) -> bytes:
    goal = step.goal.to_bytes(step.goal.bit_length() // 8 + 1, "little", signed=True)
    lists = [_planes(values) for values in (step.numbers, step.cuts, step.weights)]
    shapes = [size for planes in lists for size in planes.shape[::-1]]
    head = _HEAD.pack(step.rule, step.part, step.exponent, len(goal), *shapes)
    return b"".join([head, goal, *(planes.tobytes() for planes in lists)])


def read_proof(
    path: str | os.PathLike[str], instance: Instance, unfinished: bool = False
) -> Iterator[Step]:
    """The steps of a proof for this instance. The file is whole only if the iteration ends.

    An `unfinished` one may be cut short after its opening.
    """
    place = None
    try:
        with gzip.open(path) as stream:
            _require_opening(stream, path, instance)
            longest = max(
                MOST_CHOICES,
                (2 * instance.m + 4 * instance.n + _NUMBERS_PER_CUT_NODE) * (instance.n + 1),
            )
            count = 0
            while True:
                count += 1
                place = f"step {count:,}"
                if (step := _read_step(stream, longest)) is None:
                    break
                yield step
            if stream.read(1):  # which also compares the checksum
                raise InputError("the proof goes on after its end")
    except InputError as error:
        raise InputError(error.cause, place, str(path)) from None
    except EOFError:
        if not (unfinished and place):
            cause = "the proof is cut short; if its run was killed, solve --resume completes it"
            raise InputError(cause, place, str(path)) from None
    except (gzip.BadGzipFile, zlib.error):
        cause = "the proof is damaged" if place else _NO_PROOF
        raise InputError(cause, place, str(path)) from None
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror or error}", file=str(path)) from None


_NO_PROOF = "this is not a proof file; solve --proof writes one"


def _opening(instance: Instance) -> bytes:
    return f"{PROOF_FORMAT}\n{instance.fingerprint}\n".encode()


def _require_opening(stream: gzip.GzipFile, path: object, instance: Instance) -> None:
    version = stream.readline(40).decode(errors="replace").strip()
    if not version.startswith("qbound-proof/"):
        raise InputError(_NO_PROOF)
    if version != PROOF_FORMAT:
        raise InputError(f'this qbound reads "{PROOF_FORMAT}", not "{version}"')
    if _exactly(stream, 65) != _opening(instance)[-65:]:
        raise CheckError(f"the proof {path} belongs to another instance")


def _read_step(stream: gzip.GzipFile, longest: int) -> Step | None:
    rule, part, exponent, goal_size, *shapes = _HEAD.unpack(_exactly(stream, _HEAD.size))
    if rule == _END:
        return None
    counts, widths = shapes[::2], shapes[1::2]
    if goal_size > _LONGEST_GOAL or abs(exponent) > _LARGEST_EXPONENT or max(widths) > 8:
        raise InputError("the proof is damaged")
    if max(counts) > longest:
        raise InputError(f"a list of {max(counts):,} numbers is too long for this instance")
    if max(counts) > MOST_CHOICES:
        require_memory(100 * sum(counts), f"a step of {sum(counts):,} numbers")
    goal = int.from_bytes(_exactly(stream, goal_size), "little", signed=True)
    numbers, cuts, weights = (
        _values(_exactly(stream, count * width), count, width)
        for count, width in zip(counts, widths, strict=True)
    )
    return Step(rule, part, goal, numbers, exponent, cuts, weights)


def _exactly(stream: gzip.GzipFile, size: int) -> bytes:
    if len(data := stream.read(size) if size else b"") < size:
        raise EOFError
    return data


def _planes(values: Ints) -> Numbers:
    """The numbers as 0, −1, 1, −2, … ↦ 0, 1, 2, 3, …, with a row for each byte in use.

    The rows of high bytes are nearly constant, and so compress well.
    """
    if len(values) == 0:
        return np.zeros((0, 0), dtype=np.uint8)
    folded = ((values << 1) ^ (values >> 63)).astype("<u8")
    width = (int(folded.max()).bit_length() + 7) // 8
    return folded.view(np.uint8).reshape(-1, 8)[:, :width].T


def _values(data: bytes, count: int, width: int) -> Ints:
    if count == 0:
        return NO_INTS
    planes = np.zeros((count, 8), dtype=np.uint8)
    planes[:, :width] = np.frombuffer(data, dtype=np.uint8).reshape(width, count).T
    folded = planes.view("<u8").ravel()
    return np.asarray((folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64))
