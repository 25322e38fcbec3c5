"""One figure in a common style, saved atomically as PNG, SVG or PDF."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qbound.formats.atomic import atomic_path
from qbound.model.errors import InputError, require_extra

# Okabe and Ito's colours, which people with colour blindness tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#333333")

# Without dates, equal pictures are equal files.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}
_STYLE = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "qbound",
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "text.usetex": False,
}


def require_picture(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in _METADATA:
        raise InputError("the name must end in .png, .svg or .pdf", file=str(path))
    require_extra("matplotlib", "plot", "a picture")


@contextmanager
def canvas(path: str | os.PathLike[str], width: float, height: float) -> Iterator[Any]:
    """Axes of this many inches, which are saved when the block ends."""
    require_picture(path)
    import matplotlib
    from matplotlib.figure import Figure

    # The warnings are about letters that the font lacks.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        figure, ending = Figure((width, height), layout="constrained"), Path(path).suffix.lower()
        yield figure.add_subplot()
        with atomic_path(path) as draft:
            figure.savefig(
                draft, format=ending[1:], dpi=150, bbox_inches="tight", metadata=_METADATA[ending]
            )
