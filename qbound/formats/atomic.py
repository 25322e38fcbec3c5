"""Writing a file so that it is either whole or left as it was."""

import gzip
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TextIO, cast

from qbound.model.errors import InputError


def require_writable(path: str | os.PathLike[str]) -> None:
    """Fail now, rather than after the work, if the file cannot be written."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError("cannot write: it is a folder", file=str(path))
    if is_device(Path(path)):
        return
    if not target.parent.is_dir():
        raise InputError(f"cannot write: there is no folder {Path(path).parent}", file=str(path))
    if not os.access(target.parent, os.W_OK):
        raise InputError("cannot write: permission denied", file=str(path))


def require_output(output: Path | None, inputs: Iterable[Path] = ()) -> None:
    """Fail before the work if the output cannot be written, or would replace an input."""
    if output is None:
        return
    require_writable(output)
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError("the output would overwrite an input", file=str(output))


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A new file, with the same ending in lower case, that replaces `path` when the block ends."""
    require_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp{Path(path).suffix.lower()}")
    try:
        if is_device(Path(path)):
            yield Path(path)
            return
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror or error}", file=str(path)) from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


@contextmanager
def atomic_text(path: str | os.PathLike[str]) -> Iterator[TextIO]:
    """A UTF-8 stream whose text replaces the file when the block ends. `.gz` compresses it."""
    with (
        atomic_path(path) as draft,
        draft.open("ab") as raw,
        _text_stream(raw, draft.suffix == ".gz") as stream,
    ):
        yield stream


@contextmanager
def _text_stream(raw: IO[bytes], compress: bool) -> Iterator[TextIO]:
    with ExitStack() as stack:
        if compress:
            # No name and no date, so that equal text gives equal bytes.
            zipped = gzip.GzipFile("", "wb", compresslevel=6, fileobj=raw, mtime=0)
            raw = cast(IO[bytes], stack.enter_context(zipped))
        stream = io.TextIOWrapper(raw, encoding="utf-8", errors="backslashreplace", newline="\n")
        try:
            yield stream
        finally:
            stream.detach()


def is_device(path: Path) -> bool:
    """Whether the path is something like /dev/stdout, which must never be replaced."""
    return (
        path.exists() and not path.is_dir() and (not path.is_file() or path.parent == Path("/dev"))
    )
