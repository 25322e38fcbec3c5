"""Finding the authors' files in a folder: loose, gzipped or still in their zip archives."""

from pathlib import Path

from qbound.formats.archives import members_of
from qbound.formats.source import Source
from qbound.model.errors import InputError


def index_files(folder: Path) -> dict[str, Source]:
    """Every text file in and below the folder, by its name in lower case without endings."""
    if not folder.is_dir():
        raise InputError("there is no such folder", file=str(folder))
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    sources = [Source(path) for path in paths]
    for path in paths:
        if path.suffix.lower() == ".zip":
            sources += [Source(path, member) for member in members_of(path)]
    found: dict[str, Source] = {}
    for source in sources:
        if str(source).lower().endswith((".txt", ".txt.gz")):
            found.setdefault(source.stem.lower(), source)
    return found
