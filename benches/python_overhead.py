"""What the Python package costs beyond the solver.

Usage: python benches/python_overhead.py path/to/cryptrod
"""

import functools
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping

import numpy as np

import cryptrod
from cryptrod import _native

MAP = {"k": "log:100:5000:256", "phi": "lin:0:1.5:256"}
POSITIONS = [0.1, 0.5, 1, 3]


def seconds(works: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """The median time of each. They take turns, so that other load on the machine slows them alike."""
    times: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(repeats):
        for name, work in works.items():
            started = time.perf_counter()
            work()
            times[name].append(time.perf_counter() - started)
    return {name: statistics.median(own) for name, own in times.items()}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        flags = [f"--{name}={values}" for name, values in MAP.items()]
        command = [sys.argv[1], "sweep", "homeostasis", *flags, "--backend=cpu", f"--out={folder}/map.csv"]
        sweep = functools.partial(cryptrod.sweep, "homeostasis", k=MAP["k"], phi=MAP["phi"], backend="cpu")
        maps: dict[str, Callable[[], object]] = {
            "the command, to CSV": lambda: subprocess.run(command, check=True, capture_output=True),
            "sweep": sweep,
            "sweep with at": lambda: sweep(at=POSITIONS),
        }
        for name, taken in seconds(maps, 5).items():
            print(f"256 × 256, {name}: {taken:.2f} s")

    # This is the least that the library does for one crypt: no study, no threads of its own, and no Dataset.
    bare = _native.Model({"job": "homeostasis"}).experiment([], [("depth", np.nan, np.nan, np.nan, np.nan)], [])
    trial = {"k": np.array([900.0])}
    calls = {"sweep": lambda: cryptrod.sweep("homeostasis", k=900.0), "its solve alone": lambda: bare.predict(trial)}
    for name, taken in seconds(calls, 500).items():
        print(f"one point, {name}: {1e3 * taken:.2f} ms")


if __name__ == "__main__":
    main()
