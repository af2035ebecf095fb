"""The long names and the units of the columns, which the library declares."""

import functools

from . import _native


@functools.cache
def attributes(name: str) -> dict[str, str]:
    """Empty for a column of the user's own. Do not change the result."""
    if (description := _native.describe(name)) is None:
        return {}
    long_name, units = description
    return {"long_name": long_name} | ({"units": units} if units else {})
