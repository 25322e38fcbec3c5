"""Opening input. Compression and text encoding are dealt with here, once, for every reader."""

import codecs
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from qbound.model.errors import InputError

_CHUNK = 1 << 19
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Source:
    """A text file, plain, gzipped or a zip archive's `member`, that can be read again and again."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return str(self.path) if self.member is None else f"{self.path}:{self.member}"

    @property
    def stem(self) -> str:
        """The file's name without its endings."""
        name = Path(self.member or self.path).name
        return Path(name[:-3] if name.lower().endswith(".gz") else name).stem

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this file's name on the input errors raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(error.cause, error.place, error.file or str(self)) from None

    def chunks(self, size: int = _CHUNK) -> Iterator[str]:
        """The text in pieces, with every kind of line end as a newline."""
        line = 1
        try:
            with ExitStack() as stack:
                stream = self._bytes(stack)
                data = stream.read(size)
                characters = codecs.getincrementaldecoder(_encoding(data))()
                decoder = io.IncrementalNewlineDecoder(characters, translate=True)
                while data:
                    text = decoder.decode(data)
                    line += text.count("\n")
                    yield text
                    data = stream.read(size)
                yield decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            line += error.object.count(b"\n", 0, error.start)
            cause = f"byte 0x{error.object[error.start]:02x} is not text; save the file as UTF-8"
            raise InputError(cause, f"line {line}", str(self)) from None
        except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
            state = "truncated" if isinstance(error, EOFError) else "damaged"
            raise InputError(
                f"the compressed data is {state}", f"after line {line}", str(self)
            ) from None
        except OSError as error:
            raise InputError(f"cannot read: {error.strerror or error}", file=str(self)) from None

    def text(self) -> str:
        return "".join(self.chunks())

    def beginning(self) -> str:
        """Enough of the text to tell its format, from its first visible character."""
        for chunk in self.chunks(1 << 14):
            if text := chunk.lstrip():
                return text
        raise InputError("the file is empty", file=str(self))

    def _bytes(self, stack: ExitStack) -> IO[bytes]:
        stream = stack.enter_context(self.path.open("rb"))
        if not stream.seekable():
            raise InputError("cannot read a pipe; save the data to a file", file=str(self))
        if self.member is not None:
            archive = stack.enter_context(zipfile.ZipFile(stream))
            stream = cast(io.BufferedReader, stack.enter_context(archive.open(self.member)))
        if stream.peek(2)[:2] == b"\x1f\x8b":
            return cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream)))
        return stream


def _encoding(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of its first, ASCII, character.
    if len(start) >= 2 and (start[0] == 0) != (start[1] == 0):
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"
