"""Telling a file's format from its content."""

import math
import re

import numpy as np

from qbound.formats.csv_text import header_separator, regular_separator
from qbound.formats.grid import is_grid
from qbound.formats.numbers import NumberStream
from qbound.formats.qccp import starts_as_qccp
from qbound.formats.source import Source
from qbound.formats.thesis import nodes_for
from qbound.model.errors import InputError

_TSPLIB_KEY = (
    r"(?im)^[ \t]*(NAME|TYPE|COMMENT|DIMENSION|EDGE_WEIGHT_\w+|NODE_COORD_\w+|TOUR_SECTION)"
    r"\b\s*(:|$)"
)


def recognise(source: Source) -> str:
    """The name of the file's format."""
    text = source.beginning()
    if text[0] == "{" or re.match(r'\[\s*([\[\]{"\d]|$)', text):
        return "json"
    # A TSPLIB comment may look like a header, and a title like a TSPLIB key.
    if header_separator(text) and not re.search(r"(?im)^[ \t]*\w+_SECTION\b", text):
        return "csv"
    if is_tsplib(text):
        return "tsplib"
    # Tabs alone may also separate the numbers of a matrix.
    named = source.path.name.lower().removesuffix(".gz").endswith((".csv", ".tsv"))
    if regular_separator(text, ";\t," if named else ";,") or (named and re.search("[;,]", text)):
        return "csv"
    if re.match(r"[-+.\d]", text):
        return _numeric(source, text)
    found = text.split("\n", 1)[0][:30]
    raise InputError(f"not a format that qbound reads: it starts with {found!r}", "line 1")


def is_result(text: str) -> bool:
    return text[0] == "{" and re.search(r'(?i)"format"\s*:\s*"qbound-result/', text) is not None


def is_tsplib(text: str) -> bool:
    return text[0] not in "{[" and re.search(_TSPLIB_KEY, text) is not None


def _numeric(source: Source, text: str) -> str:
    """Four formats are bare numbers. Their count decides; failing that, the shape of the lines."""
    widths = [len(line.split()) for line in text.split("\n")[:-1] if line.strip()][:20]
    widths = widths or [len(text.split())]
    single = set(widths) == {1} and len(widths) > 2
    headless = widths[0] >= 6
    if set(widths) == {2} and is_grid(source):
        return "grid"
    if not headless and widths[0] != 3 and starts_as_qccp(source):
        return "qccp"
    numbers = NumberStream(source)
    n = numbers.take(1, "its first number")[0]
    rest = numbers.count_rest()
    side = math.isqrt(rest + 1)
    # A file that opens with a size may be another format's, cut off at just such a count.
    sized = widths[0] <= 2 and n >= 3 and n == np.floor(n) and rest < n**3
    if not sized and side >= 6 and side * side == rest + 1 and nodes_for(side):
        return "thesis"
    if n >= 3 and rest == n * (n - 1) * (n - 2):
        return "aqtsp"
    if (headless or widths[0] == 3) and starts_as_qccp(source):
        return "qccp"
    # The optimum may follow n on its line, or end the file. A second lone number is qccp's m.
    extra = widths[0] - 1 if widths[0] in (2, 3) else int(widths[0] == 1 and widths[1:2] != [1])
    if n >= 1 and not single and rest - 2 * n * n in (0, extra):
        return "qaplib"
    if headless and len(set(widths[:3])) == 1:
        return "thesis"
    # The file is damaged. The likeliest reader will say where.
    ending = source.path.name.lower().removesuffix(".gz").rpartition(".")[2]
    if ending == "aqtsp" or single:
        return "aqtsp"
    return (
        "qaplib" if ending == "dat" or (len(widths) > 2 and widths[0] == 1 < widths[1]) else "qccp"
    )
