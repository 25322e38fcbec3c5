"""The table of instance families, for `generate` and for generator grids."""

from collections.abc import Callable

from qbound.generators.angle_distance import angle_distance
from qbound.generators.erdos_renyi import erdos_renyi
from qbound.generators.linearizable import linearizable
from qbound.generators.manhattan import manhattan
from qbound.generators.paths import grid_path, tournament
from qbound.generators.reload import reload
from qbound.generators.thesis import thesis
from qbound.model.instance import Instance

FAMILIES: dict[str, Callable[..., Instance]] = {
    "erdos-renyi": erdos_renyi,
    "manhattan": manhattan,
    "angle-distance": angle_distance,
    "reload": reload,
    "tournament": tournament,
    "grid-path": grid_path,
    "linearizable": linearizable,
    "thesis": thesis,
}
