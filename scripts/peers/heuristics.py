"""Others' heuristics: `lkh POINTS.npz SECONDS` (one run of LKH) and `faq MATRICES.npz SECONDS`."""

import json
import multiprocessing
import sys
import time

import numpy as np


def lkh(points):
    import elkai

    start = time.perf_counter()
    tour = elkai.Coordinates2D({str(k): tuple(p) for k, p in enumerate(points.tolist())}).solve_tsp(
        runs=1
    )
    legs = np.diff(points[list(map(int, tour))], axis=0)
    return {
        "value": np.floor(np.hypot(*legs.T) + 0.5).sum(),
        "seconds": time.perf_counter() - start,
    }


def faq(flow, distance, limit, seed):
    from scipy.optimize import quadratic_assignment
    from threadpoolctl import threadpool_limits

    start = time.perf_counter()
    best = np.inf
    options = {"P0": "randomized", "rng": np.random.default_rng(seed)}
    with threadpool_limits(1):
        while time.perf_counter() - start < limit:
            best = min(best, quadratic_assignment(flow, distance, options=options).fun)
    return float(best)


if __name__ == "__main__":
    name, arrays, limit = sys.argv[1], np.load(sys.argv[2]), float(sys.argv[3])
    with multiprocessing.Pool(2) as pool:
        if name == "faq":
            tasks = [(arrays["flow"], arrays["distance"], limit, seed) for seed in range(2)]
            outcome = {"value": min(pool.starmap(faq, tasks)), "seconds": limit}
        else:
            try:  # LKH has no time limit here, and gives nothing until it ends
                outcome = pool.apply_async(lkh, [arrays["points"]]).get(limit)
            except multiprocessing.TimeoutError:
                outcome = {"value": None, "seconds": limit}
    print(json.dumps(outcome))
