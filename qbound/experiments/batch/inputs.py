"""The instances of a batch: files, the files in folders, and the points of generator grids."""

import inspect
import itertools
import math
import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qbound.formats.files import read_source
from qbound.formats.recognition import is_result
from qbound.formats.source import Source
from qbound.generators.families import FAMILIES
from qbound.model.errors import InputError, suggestion
from qbound.model.instance import Instance

_INSTANCE_ENDINGS = (".json", ".txt", ".tsp", ".atsp", ".aqtsp", ".dat", ".csv", ".tsv", ".gz", "")
# How the tables of batch and reproduce start.
_TABLE_START = r"(instance,problem,|(p|instance),n,m,|V,A,|(Subtours,)?Class,Size,)"
_MOST_GRID_POINTS = 1_000_000


@dataclass(frozen=True)
class FileInput:
    """`reading` holds the format, problem and costs for `read_source`."""

    source: Source
    reading: dict[str, Any]
    linear: Source | None = None

    density = None
    seed = None

    @classmethod
    def of(cls, path: Path, reading: dict[str, Any]) -> "FileInput":
        others = dict(reading)
        linear = others.pop("linear", None)
        return cls(Source(path), others, linear and Source(linear))

    @property
    def name(self) -> str:
        return self.source.stem

    def load(self) -> Instance:
        return read_source(self.source, **self.reading, linear=self.linear)

    def packed(self) -> "FileInput":
        """The same input, for a machine that does not have its files."""
        return FileInput(self.source.packed(), self.reading, self.linear and self.linear.packed())


@dataclass(frozen=True)
class GeneratedInput:
    family: str
    parameters: dict[str, Any]
    problem: str | None = None
    origin: tuple[str | None, str | None] = (None, None)  # the place and the file, for errors

    @property
    def name(self) -> str:
        return " ".join([self.family, *(f"{k}={v}" for k, v in self.parameters.items())])

    @property
    def density(self) -> float | None:
        density = self.parameters.get("density")
        return float(density) if isinstance(density, int | float) and 0 < density <= 1 else None

    @property
    def seed(self) -> int | None:
        parameter = inspect.signature(FAMILIES[self.family]).parameters.get("seed")
        seed = self.parameters.get("seed", parameter and parameter.default)
        return seed if type(seed) is int else None

    def packed(self) -> "GeneratedInput":
        return self

    def load(self) -> Instance:
        try:
            instance = FAMILIES[self.family](**self.parameters)
        except InputError as error:
            raise InputError(error.cause, *self.origin) from None
        return instance if self.problem is None else instance.with_problem(self.problem)


Input = FileInput | GeneratedInput


def collect(paths: Iterable[Path], reading: dict[str, Any]) -> list[Input]:
    """The inputs in order. `reading` holds the keyword arguments of `read`."""
    inputs: list[Input] = []
    for path in paths:
        if path.is_dir():
            inputs += [FileInput.of(file, reading) for file in instance_files(path)]
        elif path.suffix.lower() == ".toml":
            inputs += read_grids(path, reading.get("problem"))
        else:
            inputs.append(FileInput.of(path, reading))
    return inputs


def instance_files(folder: Path) -> list[Path]:
    """The instance files in and below a folder, with ER_2 before ER_10."""
    files = [
        path
        for path in folder.rglob("*")
        if path.is_file()
        and path.suffix.lower() in _INSTANCE_ENDINGS
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and not _is_other(path)
    ]
    if not files:
        raise InputError("the folder holds no instance files", file=str(folder))
    return sorted(files, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))


def _is_other(path: Path) -> bool:
    """Whether this is one of the files that usually lie beside instances."""
    if path.stem.upper() in ("README", "LICENSE", "LICENCE", "MAKEFILE"):
        return True
    try:
        text = Source(path).beginning()
    except InputError:
        return False  # it gets a row that says what is wrong
    return is_result(text) or re.match(_TABLE_START, text) is not None


def read_grids(path: Path, problem: str | None = None) -> list[GeneratedInput]:
    """Every combination of the values in each [[grid]] table of a TOML file."""
    source = Source(path)
    with source.blamed():
        try:
            data = tomllib.loads(source.text())
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).partition(" (at ")
            raise InputError(f"invalid TOML: {cause}", place.rstrip(")")) from None
        except ValueError as error:
            raise (
                error
                if isinstance(error, InputError)
                else InputError("a number has too many digits")
            ) from None
        data = {key.lower(): value for key, value in data.items()}
        grids = data.get("grid")
        grids = [grids] if isinstance(grids, dict) else grids
        if set(data) != {"grid"} or not grids or not isinstance(grids, list):
            example = 'each with keys such as family = "erdos-renyi", nodes, density and seeds'
            raise InputError(f"expected only [[grid]] tables, {example}", "top level")
        return [
            GeneratedInput(family, parameters, problem, (f"grid {number}", str(path)))
            for number, grid in enumerate(grids, 1)
            for family, parameters in _points(grid, f"grid {number}")
        ]


def _points(grid: Any, place: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(grid, dict):
        raise InputError("expected a table", place)
    values = {key.lower().replace("-", "_"): value for key, value in grid.items()}
    family = str(values.pop("family", "")).lower()
    if family not in FAMILIES:
        cause = f'unknown family "{family}"' if family else 'the key "family" is missing'
        raise InputError(f"{cause}; {suggestion(family, FAMILIES)}", place)
    if "seeds" in values and "seed" not in values:
        values["seed"] = values.pop("seeds")
    parameters = inspect.signature(FAMILIES[family]).parameters
    for key, value in values.items():
        if key not in parameters:
            raise InputError(f'{family} has no "{key}"; {suggestion(key, parameters)}', place)
        if value == []:
            raise InputError(f'"{key}" has no values', place)
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in values:
            raise InputError(f'{family} needs "{key}"', place)

    def choices(key: str) -> list[Any]:
        value = values[key]
        several = isinstance(value, list) and (key != "dims" or isinstance(value[0], list))
        return list(value) if several else [value]

    # As in the paper's tables, density varies slowest. The seed varies fastest.
    keys = sorted(values, key=lambda key: (key != "density", key == "seed"))
    if math.prod(len(choices(key)) for key in keys) > _MOST_GRID_POINTS:
        raise InputError(f"the grid has more than {_MOST_GRID_POINTS:,} instances", place)
    for point in itertools.product(*map(choices, keys)):
        yield family, dict(zip(keys, point, strict=True))
