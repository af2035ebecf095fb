import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import pytest
import xarray as xr

import cryptrod

# A job that a shell starts in the background ignores Ctrl-C, and so would the processes that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def root() -> Path:
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def command() -> Callable[[str], subprocess.CompletedProcess[str]]:
    """Runs a command line with the package's own `cryptrod`."""
    return lambda line: subprocess.run(
        [sys.executable, "-m", "cryptrod", *line.split()], capture_output=True, text=True
    )


@pytest.fixture(scope="session")
def crypts() -> xr.Dataset:
    """A small map with a label as an axis, profiles, and some points that fail: those of mode 2."""
    with pytest.warns(cryptrod.CryptrodWarning, match="4 of 8 points failed"):
        return cryptrod.sweep(
            "homeostasis", k=[500, 2000], l=12, mode=[1, 2], law=["threshold", "saturating"], stability=True, at=[0, 1]
        )
