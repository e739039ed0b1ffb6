"""A case being solved."""

from __future__ import annotations

import warnings
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from .case import Case
from .fields import Array, Fields
from .progress import bar

Backend = Literal["auto", "gpu", "cpu"]
Precision = Literal["f32", "f64"]


class CaseWarning(UserWarning):
    """A setting that is allowed, but cannot do what it says."""


class Simulation:
    """A case on one back end, at its initial state. It writes no files, and does not stop at the case's end.

    The options are the command's: by default a hardware GPU in f32 if there is one, and else all cores in f64.
    """

    def __init__(
        self,
        case: Case,
        *,
        backend: Backend = "auto",
        precision: Precision | None = None,
        threads: int | None = None,
        adapter: str | None = None,
    ) -> None:
        self.case = case
        self._native = _native.Simulation(case._native, _native.Options(backend, precision, threads, adapter))
        self._warned = 0
        self._warn()

    def _warn(self) -> None:
        for warning in self._native.warnings()[self._warned :]:
            self._warned += 1
            warnings.warn(warning, CaseWarning, stacklevel=3)

    @property
    def time(self) -> float:
        """The simulated time."""
        return self._native.status()[0]

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return self._native.status()[1]

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return self._native.status()[2]

    @property
    def precision(self) -> str:
        """That of the solution. Arrays are always float64."""
        return self._native.status()[3]

    def step(self) -> None:
        """Takes one step of the size that the case gives."""
        self._native.step()
        self._warn()

    def advance_to(self, time: float, *, progress: bool | None = None) -> None:
        """Takes steps up to `time`, and lands on it. Other threads run meanwhile.

        After a `KeyboardInterrupt` or a `RunError` from an invalid state, the simulation holds the last valid one.
        """
        with bar(self.time, time, progress) as show:
            self._native.advance_to(time, show)
        self._warn()

    def fields(self, *derived: str) -> Fields:
        """A copy of the solution, with any derived fields such as `"mach"` or `"div_b"`."""
        return Fields(self._native.fields(list(derived)))

    def set_state(self, **variables: ArrayLike) -> None:
        """Sets primitive variables and scalars, each to a number or to one value per node. The others stay.

        A wrong shape or an invalid state raises `InputError`, and leaves the old state.
        """
        self._native.set_state([(name, self._at_nodes(name, values)) for name, values in variables.items()])

    def _at_nodes(self, name: str, values: ArrayLike) -> Array:
        array, nodes = np.asarray(values), self.nodes
        if array.dtype.kind not in "biuf" or np.ma.is_masked(values):
            raise _native.InputError(f"`{name}` needs real numbers, none of them masked, and has {array.dtype}")
        if array.shape not in ((), (nodes,)):
            raise _native.InputError(f"`{name}` needs the shape ({nodes},), one value per node, not {array.shape}")
        # A new array is aligned, as a view into a packed record or a file need not be.
        return np.array(np.broadcast_to(array, nodes), dtype=np.float64, order="C")

    def diagnostics(self) -> dict[str, float]:
        """A row of the history. Its `mean_alpha` averages the stages since the previous call."""
        return dict(self._native.diagnostics())

    def doubts(self) -> list[dict[str, str]]:
        """What to doubt about the run so far, each with its `kind` and `text`, as `summary.json` has them."""
        return [{"kind": kind, "text": text} for kind, text in self._native.doubts()]

    def errors(self) -> dict[str, dict[str, float]]:
        """The `l2` and `linf` errors of each conserved variable, against the case's `exact`."""
        norms = self._native.errors()
        if not norms:
            raise _native.InputError("errors need the case's exact solution: `exact: Initial` or `State({…})`")
        return {"l2": {name: l2 for name, l2, _ in norms}, "linf": {name: linf for name, _, linf in norms}}

    def __repr__(self) -> str:
        return f"<Simulation of {self.nodes} nodes in {self.precision} at t = {self.time:g}>"
