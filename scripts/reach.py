"""Runs a method until its certified bound rounds up to a target: METHOD FILE TARGET SECONDS."""

import json
import sys
import threading

import qbound
from qbound.methods import parse_call

if __name__ == "__main__":
    method, file, target, limit = sys.argv[1:]
    stop, moments = threading.Event(), []

    def watch(state: qbound.Progress) -> None:
        if state.bound is not None and state.bound > int(target) - 1:
            moments.append(state.seconds)
            stop.set()

    limits = qbound.Limits(time_limit=float(limit), stop=stop, progress=watch)
    parse_call(method)(qbound.read(file), limits)
    print(json.dumps({"seconds": min(moments, default=float("inf"))}))
