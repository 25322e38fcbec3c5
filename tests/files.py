"""The text of instance files in others' formats."""

import numpy as np


def tsplib_text(points, kind="EUC_2D"):
    rows = (
        f"{i} {' '.join(map(str, point))}\n"
        for i, point in enumerate(np.asarray(points).tolist(), 1)
    )
    return (
        f"DIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n{''.join(rows)}"
    )


def qap_text(flow, distance):
    rows = (" ".join(map(str, row)) for row in np.vstack([flow, distance]).tolist())
    return "\n".join([str(len(flow)), *rows, ""])
