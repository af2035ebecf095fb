"""Times whole cryptrod sweeps beside SciPy, Numba and AUTO-07p, and prints Markdown tables.

Usage: python benches/peers/compare.py path/to/cryptrod [peers] [host] [laws] [scaling] [morphogenesis]
"""

import csv
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import timing

GROWTH = "growth --k log:1:1e4:128 --phi log:0.1:10:128"
HOMEOSTASIS = "homeostasis --k log:100:5000:32 --phi lin:0:1.5:32 --l lin:2.5:7:16"
ONE_STATE = "homeostasis --k 868 --phi 0.75 --l 7"
STABILITY = f"{HOMEOSTASIS} --stability"
TYPED_LAWS = {GROWTH: "W+phi*min(n-n_star,0)", HOMEOSTASIS: "W+phi*tanh(min(n-n_star,0))"}
GRID_POINTS = 16_384
ROUNDS = 31


@dataclass
class Sweep:
    cpu_each: float
    ok_share: float


@dataclass
class Bench:
    command: str
    folder: Path

    def race(self, sweeps: list[str], rounds: int, empty_cache: bool = False) -> list[Sweep]:
        """Each sweep's quickest whole run, self-check included. They take turns, so that a busy spell slows all."""
        environment = {**os.environ, "MESA_SHADER_CACHE_DISABLE": str(empty_cache).lower()}
        outs = [self.folder / f"{place}.csv" for place in range(len(sweeps))]
        times: list[list[float]] = [[] for _ in sweeps]
        for _ in range(rounds):
            for arguments, out, own in zip(sweeps, outs, times, strict=True):
                start = timing.children_seconds()
                self.run(["sweep", *arguments.split(), "--out", str(out)], environment)
                own.append(timing.children_seconds() - start)
        return [self.verified(out, own) for out, own in zip(outs, times, strict=True)]

    def verified(self, out: Path, times: list[float]) -> Sweep:
        self.run(["verify", str(out), "--sample", "40"], dict(os.environ))
        with out.open() as file:
            oks = [row["status"] == "ok" for row in csv.DictReader(file)]
        return Sweep(min(times) / len(oks), sum(oks) / len(oks))

    def run(self, arguments: list[str], environment: dict[str, str]) -> str:
        done = subprocess.run([self.command, *arguments], env=environment, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"cryptrod {' '.join(arguments)} failed:\n{done.stdout}{done.stderr}")
        return done.stderr

    def wall(self, arguments: str, copies: int = 1) -> float:
        """The seconds on the clock for copies of one sweep, side by side."""
        # A new folder, since replacing an earlier run's large file takes time of its own.
        with tempfile.TemporaryDirectory(dir=self.folder) as folder, ThreadPoolExecutor(copies) as pool:
            sweeps = [["sweep", *arguments.split(), "--out", f"{folder}/{copy}.csv"] for copy in range(copies)]
            start = time.perf_counter()
            list(pool.map(lambda sweep: self.run(sweep, dict(os.environ)), sweeps))
            return time.perf_counter() - start

    def peers(self) -> None:
        scipy_growth, scipy_steady = timing.scipy_growth(), timing.scipy_homeostasis()
        heading("Job", "Backend", "µs a point", "ok", "Numba or AUTO-07p, ms", "Against it", "Against SciPy")
        jobs = [
            ("growth", GROWTH, timing.numba_growth, scipy_growth),
            ("homeostasis", HOMEOSTASIS, timing.auto_homeostasis, scipy_steady),
            ("with stability", STABILITY, timing.auto_homeostasis, scipy_steady),
        ]
        for name, arguments, time_peer, scipy in jobs:
            for backend, repeats, empty_cache in [("cpu", 5, False), ("gpu", 2, False), ("gpu", 1, True)]:
                # The machine's speed drifts, so the peer is timed on both sides of our runs.
                before = [time_peer() for _ in range(2)]
                [ours] = self.race([f"{arguments} --backend {backend}"], repeats, empty_cache)
                peer = min(*before, time_peer(), time_peer())
                ratios = [f"{other / ours.cpu_each:,.1f} ×" for other in (peer, scipy)]
                label = f"{backend}, first run" if empty_cache else backend
                row(name, label, f"{1e6 * ours.cpu_each:.0f}", f"{ours.ok_share:.2%}", f"{1e3 * peer:.2f}", *ratios)
        print(f"\nSciPy, ms a point: growth {1e3 * scipy_growth:.0f}, homeostasis {1e3 * scipy_steady:.1f}.")

    def laws(self) -> None:
        heading("Job", "Backend", "Typed law against built-in")
        for arguments, law in TYPED_LAWS.items():
            for backend in ("cpu", "gpu"):
                plain = f"{arguments} --backend {backend}"
                built_in, typed = self.race([plain, f"{plain} --growth {law}"], 3)
                row(arguments.split()[0], backend, f"{typed.cpu_each / built_in.cpu_each:.2f} ×")

    def host(self) -> None:
        """The sweep's own threads on the gpu backend, each time against the AUTO-07p run just before.

        The driver compiles the shader on one of those threads, and a sweep of one point shows what that costs.
        """

        def host_seconds(arguments: str) -> tuple[float, float]:
            """For each point: the solving and writing, and the self-check."""
            sweep = ["sweep", *arguments.split(), "--backend", "gpu", "--out", str(self.folder / "host.csv")]
            [(host, check)] = re.findall(r"Host: ([\d.]+) µs.*, ([\d.]+) of them", self.run(sweep, dict(os.environ)))
            return 1e-6 * (float(host) - float(check)), 1e-6 * float(check)

        host_seconds(HOMEOSTASIS)  # fills the driver's shader cache
        rounds = [
            (host_seconds(ONE_STATE)[0], timing.auto_homeostasis(), *host_seconds(HOMEOSTASIS)) for _ in range(ROUNDS)
        ]
        heading("Host work", "µs a state", "AUTO-07p, ms", "AUTO-07p against it")
        parts = [("solving and writing", 0, 0), ("and the self-check", 1, 0), ("and the start-up", 1, 1)]
        for name, checks, start_ups in parts:
            pairs = [
                (auto, work + checks * check - (1 - start_ups) * start / GRID_POINTS)
                for start, auto, work, check in rounds
            ]
            autos, hosts = zip(*pairs, strict=True)
            row(name, f"{1e6 * median(hosts):.0f}", f"{1e3 * median(autos):.1f}", spread([a / b for a, b in pairs]))

    def scaling(self) -> None:
        """Two processes share nothing, and so show what the machine itself allows two threads."""
        heading("Job", "Two threads against one", "Two processes against one", "Time for ten times the points")
        for arguments, more in [(GROWTH, ("1e4:128", "1e4:1280")), (HOMEOSTASIS, ("5000:32", "5000:320"))]:
            plain = f"{arguments} --backend cpu --threads"
            runs = [(f"{plain} 2", 1), (f"{plain} 1", 1), (f"{plain} 1", 2), (f"{plain} 2".replace(*more), 1)]
            rounds = [[self.wall(*run) for run in runs] for _ in range(ROUNDS)]
            ratios = [(one / two, 2 * one / both, large / two) for two, one, both, large in rounds]
            row(arguments.split()[0], *map(spread, zip(*ratios, strict=True)))

    def morphogenesis(self) -> None:
        heading("Morphogenesis to t = 5", "ms a crypt")
        for backend, count in [("cpu", 256), ("gpu", 256), ("reference", 16)]:
            [ours] = self.race([f"morphogenesis --k log:300:3000:{count} --backend {backend}"], 2)
            row(backend, f"{1e3 * ours.cpu_each:.1f}")


def spread(ratios: Sequence[float]) -> str:
    return f"{median(ratios):.3g} × ({min(ratios):.3g} to {max(ratios):.3g})"


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def main() -> None:
    command, *wanted = sys.argv[1:]
    subprocess.run([command, "devices"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(command, Path(folder))
        every = (bench.peers, bench.host, bench.laws, bench.scaling, bench.morphogenesis)
        parts = {part.__name__: part for part in every}
        if unknown := set(wanted) - set(parts):
            sys.exit(f"There is no part {unknown.pop()}. Choose among {', '.join(parts)}.")
        for name in wanted or parts:
            parts[name]()


if __name__ == "__main__":
    main()
