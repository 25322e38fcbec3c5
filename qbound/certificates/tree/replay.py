"""Checking a proof file: its steps go to a new ledger, one at a time."""

import os
from collections.abc import Iterator
from fractions import Fraction

from qbound.certificates.tree import steps
from qbound.certificates.tree.ledger import Ledger
from qbound.formats.proof_file import Step, read_proof
from qbound.model.errors import CheckError, TooLargeError
from qbound.model.instance import Instance
from qbound.model.lattice import Lattice
from qbound.model.memory import require_memory

# Adding up the open parts' memory takes a pass over them, so it waits for this share of growth.
_GROWTH = 1.25


def tree_bound(instance: Instance, path: str | os.PathLike[str]) -> Fraction | float:
    """The bound that a proof establishes. Memory holds the open parts, and nothing else of it."""
    ledger = Ledger(instance, Lattice(instance))
    for _ in replay(ledger, read_proof(path, instance), path):
        pass
    return ledger.bound()


def replay(ledger: Ledger, proof: Iterator[Step], path: object) -> Iterator[None]:
    """Carry out a file's steps, with a pause after each."""
    measured = 0
    for number, step in enumerate(proof, 1):
        try:
            ledger.apply(step)
            if (
                len(ledger.parts) > _GROWTH * measured
                or step.rule == steps.REBASE
                or number % 20_000 == 0
            ):
                measured = len(ledger.parts)
                require_memory(_memory(ledger), f"keeping its {measured:,} open parts")
        except (CheckError, TooLargeError) as error:
            raise type(error)(f"{path}: step {number:,}: {error}") from None
        yield


def _memory(ledger: Ledger) -> int:
    frames = {id(part.frame): part.frame.memory for part in ledger.parts.values()}
    return sum(frames.values()) + sum(part.memory for part in ledger.parts.values())
