"""A sweep's finished rows in a file: a line of JSON that says what is swept, then a line for each row."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mamothnb.core.encoding import from_json, to_json
from mamothnb.core.errors import GuessWarning, InputError, warn
from mamothnb.core.types import FilePath
from mamothnb.parallel.digest import Digest, function_name

FORMAT = "mamothnb sweep"
FORMAT_VERSION = 2
ELSEWHERE = "Give another path, or delete the file to start again."


class Checkpoint:
    """Opens or starts the file. It is only ever appended to, so a crash can tear its last line at worst."""

    def __init__(
        self, path: FilePath, function: Callable[..., Any], grid: dict[str, list[Any]], trust: bool
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a file, not {path!r}.")
        self.path = Path(path).expanduser()
        if self.path.is_dir() or not self.path.parent.is_dir():
            raise InputError(f"checkpoint must be a file in a folder that exists, not {str(path)!r}.")
        self.rows: dict[int, dict[Any, Any]] = {}
        self._warned = False
        self._function, self._grid = function, grid
        opening = json.dumps(self._header(Digest(FORMAT_VERSION))).encode() + b"\n"
        content = self.path.read_bytes() if self.path.exists() else b""
        if opening.startswith(content):  # new, or stopped before its first row
            self.path.write_bytes(opening)
            return
        *lines, torn = content.split(b"\n")
        self._require_same_sweep(lines[0] if lines else b"", trust)
        for number, line in enumerate(lines[1:], start=2):
            try:
                saved = json.loads(line)
                self.rows[int(saved["row"])] = dict(from_json(saved["values"]))
            except (ValueError, LookupError, TypeError):
                warn(f"Line {number} of {self.path.name} is damaged; its row is computed again.", UserWarning)
        os.truncate(self.path, len(content) - len(torn))

    def add(self, row: int, values: dict[Any, Any]) -> None:
        """Keep one finished row."""
        try:
            line = json.dumps({"row": row, "values": to_json([[*item] for item in values.items()])})
            with self.path.open("ab") as file:
                file.write(line.encode() + b"\n")
        except (TypeError, OSError) as error:
            # The result is still good, and so is the rest of the sweep.
            if not self._warned:
                warn(
                    f"A result cannot be kept in {self.path.name}, and would be computed again: {error}. "
                    "A checkpoint holds numbers, text, and lists and arrays of them.",
                    UserWarning,
                )
            self._warned = True

    def _header(self, digest: Digest) -> dict[str, Any]:
        """What is swept, as the digest's format version writes it."""
        grid = [[name, [_identify(value, digest) for value in values]] for name, values in self._grid.items()]
        return {
            "format": FORMAT,
            "version": digest.version,
            "function": function_name(self._function),
            "fingerprint": digest(self._function),
            "grid": grid,
        }

    def _require_same_sweep(self, line: bytes, trust: bool) -> None:
        try:
            saved = json.loads(line)
            ours, newer = saved["format"] == FORMAT, saved["version"] > FORMAT_VERSION
            grid = {} if newer else dict(saved["grid"])
        except (ValueError, LookupError, TypeError):
            ours = False
        name = self.path.name
        if not ours:
            raise InputError(f"{name} exists and is not a sweep's checkpoint. Give another path.")
        if newer:
            raise InputError(
                f"{name} has format version {saved['version']}, and this mamothnb reads up to version "
                f"{FORMAT_VERSION}. Upgrade mamothnb."
            )
        header = self._header(Digest(saved["version"]))
        if saved["version"] == 1 and json.dumps(saved) != json.dumps(header):
            narrow = self._header(Digest(1, np.int32))
            header |= {
                key: narrow[key] for key in narrow if json.dumps(narrow[key]) == json.dumps(saved.get(key))
            }
        if json.dumps(saved["grid"]) != json.dumps(header["grid"]):
            now = dict(header["grid"])
            changed = [key for key in grid | now if json.dumps(grid.get(key)) != json.dumps(now.get(key))]
            cause = (
                f"the values of {', '.join(changed)} differ" if changed else "its names are in another order"
            )
            raise InputError(f"{name} belongs to a different grid: {cause}. {ELSEWHERE}")
        if saved.get("fingerprint") != header["fingerprint"] and not trust:
            raise InputError(
                f"{name} was made by a different function, {saved.get('function')}, or its code or values "
                f"that it uses have changed. {ELSEWHERE} If its rows still hold, pass trust_checkpoint=True."
            )
        # Where the newer rules see no more than the older, the file has been checked in full.
        swept = [self._function, self._grid]
        if not trust and saved["version"] == 1 and Digest(1)(swept) != Digest(FORMAT_VERSION)(swept):
            warn(
                f"{name} has format version 1, which did not record life cycles, or the lists, dicts and "
                "tables that the function reads. Its rows were kept, as if none of these has changed. Pass "
                "trust_checkpoint=True to confirm that, or give another path to start again.",
                GuessWarning,
            )


def _identify(value: Any, digest: Digest) -> Any:
    try:
        return to_json(value)
    except TypeError:
        return {"fingerprint": digest(value)}
