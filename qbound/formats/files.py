"""Reading an instance in any format, recognised by content, and writing instances and results."""

import os
import re
from pathlib import Path

from qbound.formats.atomic import atomic_text
from qbound.formats.instance_json import read_json, write_json
from qbound.formats.qccp import read_qccp
from qbound.formats.result_json import write_result
from qbound.formats.source import Source
from qbound.model.errors import InputError, suggestion
from qbound.model.instance import Instance
from qbound.model.result import Result

READERS = {"json": read_json, "qccp": read_qccp}


def read(
    path: str | os.PathLike[str], *, format: str | None = None, problem: str | None = None
) -> Instance:
    """Read an instance from a plain or gzipped file.

    `format` overrides recognition by content, and `problem` the problem that the file implies.
    Raises InputError, which names the file, the place and the cause.
    """
    source = Source(Path(path))
    with source.blamed():
        if format is not None and format not in READERS:
            raise InputError(f'unknown format "{format}"; {suggestion(format, READERS)}')
        instance = READERS[format or recognise(source)](source)
        return instance if problem is None else instance.with_problem(problem)


def recognise(source: Source) -> str:
    """The name of the file's format."""
    text = source.beginning()
    if text[0] in "{[":
        return "json"
    if re.match(r"[-+.\d]", text):
        return "qccp"
    found = text.split("\n", 1)[0][:30]
    cause = f"not a format that qbound reads ({', '.join(READERS)}): it starts with {found!r}"
    raise InputError(cause, "line 1")


def write(item: Instance | Result, path: str | os.PathLike[str]) -> None:
    """Save an instance, or a result with its certificate, as JSON. A `.gz` name compresses it."""
    if not isinstance(item, Instance | Result):
        raise TypeError(f"write takes an Instance or a Result first, not {type(item).__name__}")
    with atomic_text(path) as stream:
        if isinstance(item, Instance):
            write_json(item, stream)
        else:
            write_result(item, stream)
