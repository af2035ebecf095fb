"""Phase diagrams of the intestinal crypt, modelled as a growing elastic rod.

Each function is a command of `cryptrod`. Its keywords are the command's flags, with `_` for `-`, and its result is an
`xarray.Dataset`:

    >>> import cryptrod
    >>> crypts = cryptrod.sweep("homeostasis", k=[500, 1000, 2000], phi=[0, 0.75], stability=True)
    >>> crypts.depth.dims
    ('k', 'phi')
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING

from ._errors import CryptrodWarning, SolverError
from ._native import VERSION as __version__

if TYPE_CHECKING:
    from ._commands import boundary, branch, evolve, history, solve, spectrum, sweep, verify
    from ._inference.fitting import fit
    from ._inference.model import labelled
    from ._inference.result import Fit, compare
    from ._inference.sobol import sensitivity
    from ._open import open
    from ._plot import Picture, plot

# Each is imported on first use, so that the command starts without xarray.
_MODULES = {
    "_commands": ["boundary", "branch", "evolve", "history", "solve", "spectrum", "sweep", "verify"],
    "_inference.fitting": ["fit"],
    "_inference.model": ["labelled"],
    "_inference.result": ["Fit", "compare"],
    "_inference.sobol": ["sensitivity"],
    "_open": ["open"],
    "_plot": ["Picture", "plot"],
}

__all__ = [
    "CryptrodWarning",
    "Fit",
    "Picture",
    "SolverError",
    "__version__",
    "boundary",
    "branch",
    "compare",
    "evolve",
    "fit",
    "history",
    "labelled",
    "open",
    "plot",
    "sensitivity",
    "solve",
    "spectrum",
    "sweep",
    "verify",
]

if sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ:
    # Over SSH or in a batch job, Mesa's drivers print an error without it. They only look for a display there.
    # Python code that reads os.environ still finds it unset.
    os.putenv("XDG_RUNTIME_DIR", "/nonexistent")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
