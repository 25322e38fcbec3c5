"""One tree on a local Dask cluster of one worker, and of two."""

import qbound
from scripts.measure import Files, agree, heading, line, seconds


def run(files: Files) -> None:
    from distributed import LocalCluster

    instance, results = qbound.thesis("balanced", 18), []
    local = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    for workers in (1, 2):
        with LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", **local
        ) as pool:
            qbound.solve(
                qbound.thesis("balanced", 15), scheduler=pool.scheduler_address
            )  # warms up
            results.append(qbound.solve(instance, scheduler=pool.scheduler_address))
    one, two = results
    agree(one.objective, two.objective)
    heading("`solve --scheduler`", "Instance", "One worker", "Two workers", "Ratio")
    line(
        instance.name,
        seconds(one.seconds),
        seconds(two.seconds),
        f"{one.seconds / two.seconds:.2f}×",
    )
