"""The `cryptrod` command, as the wheel installs it."""

import os
import signal
import sys
import tempfile

from . import _native
from ._paths import is_netcdf4, program


def _readable(argument: str, folder: str) -> str:
    """Copies NetCDF-4, which xarray writes by default, into the NetCDF 3 that the command reads."""
    if not is_netcdf4(argument):
        return argument
    from ._open import open

    copy = os.path.join(folder, os.path.basename(argument))
    with open(argument) as dataset:
        dataset.drop_encoding().to_netcdf(copy, engine="scipy")
    return copy


def main() -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    arguments = sys.argv[1:]
    if arguments[:1] != ["verify"]:
        return _native.main(["cryptrod", *arguments], program())
    with tempfile.TemporaryDirectory() as folder:
        try:
            arguments = [_readable(argument, folder) for argument in arguments]
        except (OSError, ValueError) as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        return _native.main(["cryptrod", *arguments], program())


if __name__ == "__main__":
    sys.exit(main())
