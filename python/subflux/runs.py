"""Runs that write a folder, and reading one."""

from __future__ import annotations

import csv
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, overload

import numpy as np

from . import _native
from .case import Case
from .fields import Array, Fields
from .progress import bar
from .simulation import Backend, Precision

T = TypeVar("T")


def _read(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8")
    except (OSError, UnicodeError) as error:
        raise _native.InputError(f"cannot read {file}: {error}") from None


def _columns(file: Path) -> dict[str, Array]:
    # A live run may be in the middle of a row.
    lines = _read(file).split("\n")[:-1]
    names = next(csv.reader(lines), [])
    try:
        rows = np.loadtxt(lines[1:], delimiter=",", ndmin=2) if lines[1:] else np.empty((0, len(names)))
        return dict(zip(names, rows.T, strict=True))
    except ValueError as error:
        raise _native.InputError(f"{file} is damaged: {error}") from None


class _Lazy(Sequence[T]):
    """Items that are read when they are asked for."""

    def __init__(self, count: int, read: Callable[[int], T]) -> None:
        self._indices, self._read = range(count), read

    def __len__(self) -> int:
        return len(self._indices)

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[T]: ...
    def __getitem__(self, index: int | slice) -> T | Sequence[T]:
        chosen = self._indices[index]
        return self._read(chosen) if isinstance(chosen, int) else _Lazy(len(chosen), lambda k: self._read(chosen[k]))


class Run:
    """The folder of a run, finished or not. Each attribute reads its files anew."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self._native = _native.RunFolder(self.folder)

    @property
    def case(self) -> Case:
        """The case as it was run."""
        return Case._wrap(self._native.case())

    @property
    def history(self) -> dict[str, Array]:
        """The columns of `history.csv`."""
        return _columns(self.folder / "history.csv")

    @property
    def summary(self) -> dict[str, Any]:
        """`summary.json`, which a run writes as it ends."""
        file = self.folder / "summary.json"
        try:
            return dict(json.loads(_read(file)))
        except json.JSONDecodeError as error:
            raise _native.InputError(f"{file} is damaged: {error}") from None

    @property
    def times(self) -> Array:
        """The time of each snapshot."""
        return np.array(self._native.snapshot_times())

    @property
    def snapshots(self) -> Sequence[Fields]:
        """The fields of each snapshot. All but that of the last checkpoint need `Vtu` among the case's formats."""
        return _Lazy(len(self.times), lambda index: Fields(self._native.snapshot(index)))

    @property
    def slices(self) -> dict[str, Sequence[dict[str, Array]]]:
        """By name and snapshot, a slice's columns."""
        counts: dict[str, int] = {}
        for file in self.folder.glob("slice_*_[0-9][0-9][0-9][0-9].csv"):
            name, _, number = file.stem.removeprefix("slice_").rpartition("_")
            counts[name] = max(counts.get(name, 0), int(number) + 1)

        def reader(name: str) -> Callable[[int], dict[str, Array]]:
            return lambda index: _columns(self.folder / f"slice_{name}_{index:04}.csv")

        return {name: _Lazy(count, reader(name)) for name, count in sorted(counts.items())}

    def state(self) -> Fields:
        """The state in the last checkpoint."""
        return Fields(self._native.state())

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"


def open(folder: str | os.PathLike[str]) -> Run:
    """The folder of a run, from the command or from `run`, on any number of ranks."""
    return Run(folder)


def run(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    backend: Backend = "auto",
    precision: Precision | None = None,
    threads: int | None = None,
    adapter: str | None = None,
    progress: bool | None = None,
) -> Run:
    """Runs a case to its end and writes the folder `out`, by default `runs/NAME`, as the command does.

    Ctrl-C stops it with a checkpoint, and `resume=True` goes on from there.
    """
    loaded = case if isinstance(case, Case) else Case.load(case)
    options = _native.Options(backend, precision, threads, adapter)
    with bar(0.0, loaded.end, progress) as show:
        return Run(_native.run(loaded._native, options, out, resume, overwrite, show))
