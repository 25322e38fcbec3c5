"""Proofs that no route keeps to a sharpest turn: points that see all others in a narrow wedge.

To pass such a point, a route turns by a half turn less the wedge's angle, or more. An open route
may have one at each of its ends.
"""

import numpy as np

from qbound.certificates.exact import field
from qbound.model.costs.geometry import SHORTEST
from qbound.model.costs.points import PointCosts
from qbound.model.errors import CheckError
from qbound.model.instance import Instance
from qbound.model.relaxation import has_point_form
from qbound.model.result import Certificate

_MARGIN = 1e-10  # radians, far above the rounding of any angle


def is_corner(costs: PointCosts, node: int) -> bool:
    others = np.delete(np.arange(costs.placed), node)
    east, north = costs.direction(np.full(len(others), node), others).T
    if np.any(np.abs(east) + np.abs(north) < SHORTEST):
        return False
    angles = np.arctan2(north * east[0] - east * north[0], east * east[0] + north * north[0])
    return bool(np.pi - np.ptp(angles) > costs.sharpest + _MARGIN)


def are_too_many(costs: PointCosts, corners: set[int]) -> bool:
    given = [] if costs.ends is None else costs.ends[:2]
    return len(corners - set(given)) > sum(node < 0 for node in given)


def verify_corners(instance: Instance, certificate: Certificate) -> None:
    costs, nodes = instance.costs, field(certificate, "nodes")
    if not (isinstance(costs, PointCosts) and has_point_form(instance) and costs.angles):
        raise CheckError("the certificate is for points with a sharpest turn")
    listed = nodes[:5] if isinstance(nodes, list) else []
    placed = [node for node in listed if type(node) is int and 0 <= node < costs.placed]
    if not are_too_many(costs, {node for node in placed if is_corner(costs, node)}):
        raise CheckError("a route can pass the points that the certificate names")
