"""Threads, signals, forks and notebooks."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import nbclient
import nbformat
import pytest

import cryptrod

# Each would run for minutes, so it ends in time only if it is stopped.
ENDLESS = {
    "kernels": lambda: cryptrod.sweep("morphogenesis", k="log:100:2000:400", sigma_w="lin:0.1:0.4:400"),
    "reference": lambda: cryptrod.evolve(k=1400, phi=0, t=1000, tol=1e-6),
    "store": lambda: cryptrod.sweep("homeostasis", k="log:100:2000:100000", backend="reference", out="map.zarr"),
}


def depth(k=500):
    return float(cryptrod.sweep("homeostasis", k=k, backend="cpu").depth)


@pytest.mark.parametrize("work", ENDLESS)
def test_ctrl_c_stops_the_work_and_the_next_call_runs(work):
    # A shell starts its background jobs with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread runs only if the call has released the GIL.
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        ENDLESS[work]()
    assert depth() == pytest.approx(6.6, abs=1e-2)
    if work == "store":
        with pytest.warns(cryptrod.CryptrodWarning, match="unfinished"):
            assert set(cryptrod.open("map.zarr").status.values) <= {"ok", "not_computed"}


def test_threads_share_the_engine():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(depth, range(500, 516))) == [depth(k) for k in range(500, 516)]


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods()[:2])
@pytest.mark.filterwarnings("ignore:.*fork")
def test_workers_solve_after_their_parent_has(method):
    cryptrod.sweep("homeostasis", k=[500, 900], out="parent.zarr")
    assert cryptrod.verify("parent.zarr").passed
    with multiprocessing.get_context(method).Pool(1) as pool:
        found = pool.apply_async(cryptrod.sweep, ["homeostasis"], {"k": 500, "backend": "cpu"}).get(60)
        assert pool.apply_async(cryptrod.verify, ["parent.zarr"]).get(60).passed
    assert float(found.depth) == pytest.approx(depth(), rel=1e-4)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
@pytest.mark.filterwarnings("ignore:.*fork", "ignore:.*runs the shaders on the CPU")
def test_a_fork_says_why_it_cannot_use_the_gpu():
    assert cryptrod.sweep("growth", k=1, t=0.1, backend="gpu").backend == "gpu"
    with multiprocessing.get_context("fork").Pool(1) as pool:
        with pytest.raises(cryptrod.SolverError, match="forked.*spawn"):
            pool.apply_async(cryptrod.sweep, ["growth"], {"k": 1, "backend": "gpu"}).get(60)
        assert pool.apply_async(cryptrod.sweep, ["growth"], {"k": 1}).get(60).backend == "cpu"


def test_the_bar_counts_points(capsys):
    cryptrod.sweep("morphogenesis", k="log:100:2000:100", progress=True)
    assert "/100" in capsys.readouterr().err
    cryptrod.sweep("morphogenesis", k="log:100:2000:100", progress=False)
    assert capsys.readouterr().err == ""


def test_the_command_starts_without_xarray():
    script = "import sys, cryptrod.__main__; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_notebook_runs_and_shows_its_pictures(root, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(root / "examples" / "crypts.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 3


def test_the_graphics_drivers_print_nothing_without_a_display():
    environment = {name: value for name, value in os.environ.items() if name != "XDG_RUNTIME_DIR"}
    program = "import cryptrod; cryptrod.sweep('growth', k=900, t=0.01, backend='gpu')"
    ran = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert ran.returncode == 0 and "XDG_RUNTIME_DIR" not in ran.stderr, ran.stderr
