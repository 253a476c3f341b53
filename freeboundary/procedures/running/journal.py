"""The file in which `select_best` keeps every finished run. `freeboundary advise` reads it too.

It is held open and locked, so a change of folder or a new name does not lose it. If anyone else
changes it, it is read again, and the runs that it lacks are put back.
"""

import codecs
import contextlib
import csv
import math
import os
import re
import sys
import tempfile
import weakref
from pathlib import Path
from typing import NamedTuple, Self

from ...errors import warn

# The replication comes last, so that a row cut off within its value is visibly short.
_NAMES = ["alternative", "value", "replication"]
# A fourth name records the streams. It is text, so that no spreadsheet rounds the seed.
_STREAMS = re.compile(r"(paired|independent) runs from entropy ([0-9]+)")

#: An alternative, and which of its runs, from 0.
Run = tuple[int, int]


class Streams(NamedTuple):
    """What fixes the random numbers of every run. `seed` is the entropy of their SeedSequence."""

    seed: int
    paired: bool

    def __str__(self) -> str:
        return f"{'paired' if self.paired else 'independent'} runs from entropy {self.seed}"


class Journal:
    """The runs of a selection among `alternatives`, kept at `path` unless that is None.

    `streams` are those of a new journal. One that has runs replaces them by its own, or by None if
    it does not record any.
    """

    def __init__(
        self, path: str | os.PathLike[str] | None, alternatives: int, streams: Streams
    ) -> None:
        self.streams: Streams | None = streams
        self.values: dict[Run, float] = {}
        self.is_on_disk, self._alternatives = path is not None, alternatives
        self._unwritten: list[Run] = []
        self._file: int | None = None
        self._failure: Exception | None = None
        self._size, self._torn = 0, False  # Where the whole rows end, and whether more may follow.
        self._stamp: tuple[int, ...] = ()
        if path is not None:
            self._path = Path(os.path.expanduser(path)).absolute()
            self._open()

    def record(self, run: Run, value: float) -> None:
        """Put a run on the disk, unless it is there. If that fails, the next call tries again."""
        if run not in self.values:
            self.values[run] = value
            if self.is_on_disk:
                self._unwritten.append(run)
                failed_before = self._failure is not None
                self._flush()
                if self._failure and not failed_before:
                    message = f"Cannot write to the journal {self._path} ({self._failure})."
                    print(f"{message} The runs are held until that succeeds.", file=sys.stderr)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        try:
            if self._unwritten or (self.is_on_disk and self._was_changed()):
                self._flush()
        finally:
            self.close()
        if self._unwritten:
            warn(
                f"the journal {self._path} lacks runs ({self._failure}). {self._rescue()}",
                UserWarning,
            )

    def close(self) -> None:
        """Let go of the file, and so of its lock."""
        if self._file is not None:
            file, self._file = self._file, None
            os.close(file)

    def _open(self) -> None:
        """Lock the file, read its runs, and note those that it lacks."""
        flags = os.O_RDWR | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
        self._file = os.open(self._path, flags, 0o666)
        _open_journals.add(self)
        try:
            _lock(self._file, self._path)
            with open(self._file, "rb", closefd=False) as file:
                data = file.read(os.fstat(self._file).st_size)
            found, streams = self._parse(data)
            if found and not self.values:
                self.streams = streams
            elif found and streams not in (self.streams, None):
                raise ValueError(f"it now holds another selection's {streams}")
            self._stamp, self._size = _stamp_of(self._file), self._size if found else 0
            self._torn = self._size < len(data)
            if not found:
                names = [*_NAMES, str(self.streams)] if self.streams else _NAMES
                self._append(self._delimiter.join(names).encode() + b"\n")
            elif not data[: self._size].endswith((b"\n", b"\r")):
                self._append(b"\n")
        except BaseException:
            self.close()
            raise
        self._unwritten = [run for run in self.values if run not in found]
        self.values = found | self.values

    def _flush(self) -> None:
        try:
            if self._was_changed():
                self.close()
                self._open()
            self._append(self._rows(self._unwritten))
            self._unwritten, self._failure = [], None
        except (OSError, ValueError) as error:
            self._failure = error
            if self._file is None:  # Nothing is known of what it now holds.
                self._unwritten = list(self.values)

    def _was_changed(self) -> bool:
        """Return whether anyone else has deleted, replaced, cut or written to the file."""
        return self._file is None or self._stamp != _stamp_of(self._file)

    def _append(self, data: bytes) -> None:
        """Append to the file, after cutting off whatever a failed append left behind."""
        assert self._file is not None
        if self._torn:
            os.ftruncate(self._file, self._size)
        self._size, self._torn = os.fstat(self._file).st_size, True
        try:
            while data:
                data = data[os.write(self._file, data) :]
            os.fsync(self._file)
        except BaseException:
            os.ftruncate(self._file, self._size)
            raise
        finally:
            self._stamp = _stamp_of(self._file)
        self._torn = False

    def _rows(self, runs: list[Run]) -> bytes:
        rows = "".join(f"{run[0]},{self.values[run]!r},{run[1]}\n" for run in runs)
        return rows.replace(",", self._delimiter).replace(".", self._decimal).encode()

    def _rescue(self) -> str:
        rows = self._rows(self._unwritten)
        with contextlib.suppress(OSError):
            with tempfile.NamedTemporaryFile(prefix="runs-", suffix=".csv", delete=False) as file:
                file.write(rows)
            return f"Append to it the rows in {file.name}"
        return f"Append these rows to it:\n{rows.decode()}"

    def _parse(self, data: bytes) -> tuple[dict[Run, float], Streams | None]:
        """Return the runs and their streams, as we or a spreadsheet wrote them; note their end."""
        self._size, self._delimiter, self._decimal = 0, ",", "."
        if any(
            f"{','.join(_NAMES)},{Streams(0, x)}".encode().startswith(data) for x in (False, True)
        ):
            return {}, None  # A kill has cut the header short.
        header, *lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True) or [b""]
        self._delimiter = next((x for x in ";\t" if x.encode() in header), ",")
        names = self._cells(header)
        said = _STREAMS.fullmatch(names[-1]) if len(names) == len(_NAMES) + 1 else None
        if names[: -1 if said else None] != _NAMES:
            raise ValueError(
                f"{self._path} is not a journal, so it is left alone; choose another path"
            )
        self._size, found = len(data), dict[Run, float]()
        if self._delimiter != "," and any(b"," in line for line in lines):
            self._decimal = ","
        for number, line in enumerate(lines, 2):
            try:
                self._load(line, found, f"line {number} of the journal {self._path}")
            except ValueError:
                if line.endswith((b"\n", b"\r")):
                    raise
                self._size -= len(line)  # A kill has cut the last row short.
        return found, Streams(int(said[2]), said[1] == "paired") if said else None

    def _cells(self, line: bytes) -> list[str]:
        with contextlib.suppress(csv.Error):
            row = next(csv.reader([line.decode("latin-1")], delimiter=self._delimiter), [])
            while row and not row[-1].strip():  # A spreadsheet pads each row to the header's width.
                row.pop()
            return [cell.strip() for cell in row]
        return ["?"]

    def _load(self, line: bytes, found: dict[Run, float], where: str) -> None:
        if not any(cells := self._cells(line)):
            return
        try:
            first, second, third = cells
            run, value = (int(first), int(third)), float(second.replace(",", "."))
        except ValueError:
            raise ValueError(f"{where} is damaged: {line!r:.60}; correct or remove it") from None
        if not (0 <= run[0] < self._alternatives and run[1] >= 0 and math.isfinite(value)):
            raise ValueError(
                f"{where} does not fit a selection among {self._alternatives} alternatives"
            )
        if found.setdefault(run, value) != value:
            raise ValueError(f"{where} gives a run a second value; did two selections share it?")


def _stamp_of(file: int) -> tuple[int, ...]:
    status = os.fstat(file)
    return status.st_nlink, status.st_size, status.st_mtime_ns


def _lock(file: int, path: Path) -> None:
    """Lock the file against other selections, but not readers, until the process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(file, 1 << 30, os.SEEK_SET)
            msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
            os.lseek(file, 0, os.SEEK_SET)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise ValueError(
            f"the journal {path} is in use by another selection; wait for that one to end, or"
            " choose another path"
        ) from None
    except OSError:
        print(f"{path} cannot be locked here, so give it one selection at a time.", file=sys.stderr)


def _close_in_child() -> None:
    """Close the journals in a forked worker, which may outlive the selection and its lock."""
    for journal in _open_journals:
        journal.close()


_open_journals: weakref.WeakSet[Journal] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_in_child)
