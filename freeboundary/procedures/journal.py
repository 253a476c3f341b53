"""The file in which `select_best` keeps every finished run. `freeboundary advise` reads it too."""

import math
import os
from pathlib import Path

# The replication comes last, so that a row cut off within its value is visibly short.
_HEADER = b"alternative,value,replication\n"

#: An alternative, and which of its runs, from 0.
Run = tuple[int, int]


class Journal:
    """The runs of a selection among `alternatives`, kept at `path` unless that is None."""

    def __init__(self, path: str | os.PathLike[str] | None, alternatives: int) -> None:
        self.values: dict[Run, float] = {}
        self._path = None if path is None else Path(path)
        if self._path is None:
            return
        data = self._path.read_bytes() if self._path.exists() else b""
        if not (data.replace(b"\r\n", b"\n", 1).startswith(_HEADER) or _HEADER.startswith(data)):
            raise ValueError(
                f"{path} exists and is not a journal, so it is left alone; choose another path"
            )
        whole = data[: data.rfind(b"\n") + 1]  # A kill may have cut the last row short.
        for number, line in enumerate(whole.splitlines()[1:], 2):
            if line.strip():
                self._load(line, alternatives, f"line {number} of the journal {path}")
        with self._path.open("ab") as file:
            file.truncate(len(whole))
        if not whole:
            self._append(_HEADER)

    def record(self, run: Run, value: float) -> None:
        """Put a run on the disk, unless it is there."""
        if run not in self.values:
            self.values[run] = value  # First, so that an interruption cannot write it twice.
            self._append(f"{run[0]},{value!r},{run[1]}\n".encode())

    def _append(self, data: bytes) -> None:
        if self._path is not None:
            with self._path.open("ab") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())

    def _load(self, line: bytes, alternatives: int, where: str) -> None:
        try:
            first, second, third = line.split(b",")
            run, value = (int(first), int(third)), float(second)
        except ValueError:
            raise ValueError(f"{where} is damaged: {line!r:.60}; correct or remove it") from None
        if not (0 <= run[0] < alternatives and run[1] >= 0 and math.isfinite(value)):
            raise ValueError(f"{where} does not fit a selection among {alternatives} alternatives")
        if self.values.setdefault(run, value) != value:
            raise ValueError(f"{where} gives a run a second value; did two selections share it?")
