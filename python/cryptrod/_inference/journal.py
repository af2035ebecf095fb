"""What a fit has computed, kept so that the same call can go on from there.

A fit is deterministic once its seed is known. So it resumes by starting again, and finding each batch in the journal
in the place of solving it. That serves every stage alike, and a call with more samples just goes further.
"""

from __future__ import annotations

import collections
import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._paths import StrPath

_FORMAT = "cryptrod fit 1"

# The journal of the last fit that was interrupted with no file to keep it in.
_interrupted: list[Journal] = []


class Journal:
    """As a file it is lines of JSON: a header, and then one for each batch. A line that was cut short is dropped."""

    def __init__(self, fingerprint: str, seed: int | None) -> None:
        self.fingerprint = fingerprint
        self.seed = int(np.random.default_rng(seed).integers(2**63))
        self.recalled: collections.Counter[str] = collections.Counter()
        """The statuses of the crypts behind the batches that were not solved again."""
        self._given_seed = int(seed) if isinstance(seed, int | np.integer) else None
        self._batches: dict[str, dict[str, Any]] = {}
        self._path: Path | None = None

    @classmethod
    def open(cls, fingerprint: str, seed: int | None, out: StrPath | None, force: bool) -> Journal:
        journal = cls(fingerprint, seed)
        if out is not None:
            journal._attach(Path(out), force)
        elif _interrupted and not force and _interrupted[0]._header("seed") == journal._header("seed"):
            journal = _interrupted.pop()
            journal.recalled.clear()
        return journal

    def _header(self, *left_out: str) -> dict[str, Any]:
        header = {"format": _FORMAT, "fit": self.fingerprint, "given_seed": self._given_seed, "seed": self.seed}
        return {name: value for name, value in header.items() if name not in left_out}

    def _attach(self, path: Path, force: bool) -> None:
        self._path = path
        if path.is_dir():
            raise ValueError(f"{path} is a folder, but out must name a file, such as mice.fit")
        text = path.read_bytes() if path.exists() else b""
        header, *lines = (_parsed(line) for line in text.splitlines() or [b""])
        if text and header.get("format") != _FORMAT:
            raise ValueError(f"{path} exists and is not the file of a fit; remove it, or choose another name")
        if force or not text:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(self._header()) + "\n")
            return
        if any(header.get(name) != value for name, value in self._header("seed").items()):
            raise ValueError(
                f"{path} holds a fit of other data, ranges, keywords or seed, or by another version; choose another "
                "name, or replace it with force=True"
            )
        self.seed = header["seed"]
        self._batches = {line["batch"]: line for line in lines if {"batch", "values", "statuses"} <= line.keys()}
        if not text.endswith(b"\n"):
            self._append("")

    def _append(self, line: str) -> None:
        if self._path is not None:
            with self._path.open("a") as file:
                file.write(line + "\n")

    def recall(
        self, points: np.ndarray, compute: Callable[[], np.ndarray], statuses: collections.Counter[str]
    ) -> np.ndarray:
        """What `compute` gives for these points. It adds the crypts that it solves to `statuses`."""
        key = hashlib.sha256(repr(points.shape).encode() + points.tobytes()).hexdigest()[:32]
        if key in self._batches:
            self.recalled.update(self._batches[key]["statuses"])
        else:
            before = statuses.copy()
            self._batches[key] = {"batch": key, "values": compute().tolist(), "statuses": dict(statuses - before)}
            self._append(json.dumps(self._batches[key]))
        return np.array(self._batches[key]["values"], dtype=float)

    def keep(self) -> str:
        """Keeps the work of an interrupted fit, and says where."""
        if self._path is None:
            _interrupted[:] = [self]
            return "The same call in this session goes on from here. With out=, it would in any session."
        return f"The same call goes on from here, since the work is kept in {os.fspath(self._path)}."


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except ValueError:
        return {}
    return record if isinstance(record, dict) else {}
