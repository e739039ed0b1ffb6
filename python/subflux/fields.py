"""The solution at one time, as NumPy arrays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

Array = NDArray[np.float64]

# The corners of a line, quadrilateral or hexahedron in VTK's order, one bit per direction.
_CORNERS = (0b000, 0b001, 0b011, 0b010, 0b100, 0b101, 0b111, 0b110)

# What yt calls the primitive variables, and their units.
_YT_FIELDS = {
    "rho": ("density", "code_mass/code_length**3"),
    "p": ("pressure", "code_mass/(code_length*code_time**2)"),
    **{f"v{k}": (f"velocity_{axis}", "code_length/code_time") for k, axis in enumerate("xyz", 1)},
    **{f"B{k}": (f"magnetic_field_{axis}", "code_magnetic") for k, axis in enumerate("xyz", 1)},
}


class Fields(Mapping[str, Array]):
    """Each field by name, with one value per node. Every array is a copy.

    Nodes are listed element by element, the first direction fastest. Neighbouring elements each have a node of their own
    on a shared face.
    """

    def __init__(self, native: _native.Fields) -> None:
        self._native = native
        self.time: float = native.time()
        self.dimension: int
        self.dimension, self._width, corners = native.mesh()
        self.bounds: Array = np.array(corners).T[: self.dimension]
        """The lowest and highest coordinate, one row per direction."""

    def __getitem__(self, name: str) -> Array:
        values = self._native.get(name)
        if values is None:
            raise KeyError(f"there is no field `{name}`, only {', '.join(self)}")
        return values

    def __iter__(self) -> Iterator[str]:
        return iter(self._native.names())

    def __len__(self) -> int:
        return len(self._native.names())

    def __repr__(self) -> str:
        return f"<Fields at t = {self.time:g}: {', '.join(self)}>"

    @cached_property
    def positions(self) -> Array:
        """One row per node, and one column per direction of the mesh."""
        return self._native.positions().reshape(-1, 3)[:, : self.dimension]

    @cached_property
    def weights(self) -> Array:
        """The volume that each node stands for: `fields["rho"] @ fields.weights` is the mass."""
        return self._native.weights()

    def sample(self, points: ArrayLike) -> dict[str, Array]:
        """Every field at any points, whose coordinates run along the last axis. NaN outside the mesh."""
        given = np.asarray(points, dtype=np.float64)
        if self.dimension == 1 and given.ndim <= 1:
            given = given[..., None]
        if given.shape[-1:] != (self.dimension,):
            raise _native.InputError(f"a point needs {self.dimension} coordinates, but the shape is {given.shape}")
        padded = np.zeros((*given.shape[:-1], 3))
        padded[..., : self.dimension] = given
        return {name: values.reshape(given.shape[:-1]) for name, values in self._native.sample(padded.ravel())}

    def axes(self, shape: int | Sequence[int]) -> list[Array]:
        """The coordinates of `resample`: per direction, the midpoints of equal parts of `bounds`."""
        counts = np.broadcast_to(shape, self.dimension) if np.ndim(shape) == 0 else np.asarray(shape)
        if counts.shape != (self.dimension,) or counts.dtype.kind not in "iu" or (counts < 1).any():
            raise _native.InputError(f"a grid needs {self.dimension} positive counts, not {shape}")
        return [low + (high - low) * (np.arange(n) + 0.5) / n for (low, high), n in zip(self.bounds, counts)]

    def resample(self, shape: int | Sequence[int]) -> dict[str, Array]:
        """Every field on a regular grid, indexed `[i_x, i_y, i_z]`. For `imshow`, transpose it."""
        return self.sample(np.stack(np.meshgrid(*self.axes(shape), indexing="ij"), axis=-1))

    @cached_property
    def cells(self) -> NDArray[np.intp]:
        """The nodes at the corners of each cell between neighbouring nodes, in VTK's order."""
        shape = (self._width,) * self.dimension
        nodes = np.arange(len(self.positions)).reshape(-1, *shape)
        firsts = nodes[(slice(None), *[slice(-1)] * self.dimension)].reshape(-1, 1)
        steps = [sum((bits >> d & 1) * self._width**d for d in range(3)) for bits in _CORNERS[: 2**self.dimension]]
        cells: NDArray[np.intp] = firsts + np.array(steps)
        return cells

    def plot(self, name: str, ax: Axes | None = None, *, z: float | None = None, **style: Any) -> Artist:
        """Draws a field with Matplotlib, in the mesh's true shape; of a 3D mesh, the plane `z`, by default the middle one.

        `style` goes to Matplotlib. Without `ax`, a new figure is made, with a colour bar.
        """
        from matplotlib import pyplot

        values, axes = self[name], ax or pyplot.subplots()[1]
        if self.dimension == 1:
            axes.set(xlabel="x", ylabel=name)
            return axes.plot(self.positions[:, 0], values, **style)[0]
        drawn: Any
        if self.dimension == 2:
            triangles = self.cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
            x, y = self.positions.T
            drawn = axes.tripcolor(x, y, values, triangles=triangles, **{"shading": "gouraud", **style})
        else:
            x, y, middle = self.axes((256, 256, 1))
            plane = np.stack(np.meshgrid(x, y, middle if z is None else [z]), axis=-1)
            drawn = axes.pcolormesh(x, y, self.sample(plane)[name][..., 0], **style)
        axes.set(xlabel="x", ylabel="y", xlim=self.bounds[0], ylim=self.bounds[1], aspect="equal")
        if ax is None:
            pyplot.colorbar(drawn, ax=axes, label=name)
        artist: Artist = drawn
        return artist

    def to_xarray(self, shape: int | Sequence[int] | None = None) -> Any:
        """An `xarray.Dataset` along `node`; or with a `shape`, along x, y and z of a regular grid."""
        import xarray

        directions = list("xyz"[: self.dimension])
        if shape is not None:
            variables = {name: (directions, values) for name, values in self.resample(shape).items()}
            return xarray.Dataset(variables, {**dict(zip(directions, self.axes(shape))), "t": self.time})
        along = {**dict(zip(directions, self.positions.T)), "weight": self.weights}
        coordinates = {name: ("node", values) for name, values in along.items()}
        return xarray.Dataset(
            {name: ("node", values) for name, values in self.items()}, {**coordinates, "t": self.time}
        )

    def to_pyvista(self) -> Any:
        """A `pyvista.UnstructuredGrid` of `cells`, with the fields at its points."""
        import pyvista

        kind = (pyvista.CellType.LINE, pyvista.CellType.QUAD, pyvista.CellType.HEXAHEDRON)[self.dimension - 1]
        grid = pyvista.UnstructuredGrid({kind: self.cells}, self._native.positions().reshape(-1, 3))
        grid.point_data.update(dict(self))
        return grid

    def to_yt(self, shape: int | Sequence[int] | None = None, **options: Any) -> Any:
        """A yt dataset of `resample`, by default with about a cell per node. `options` go to `yt.load_uniform_grid`.

        Outside the mesh all fields are zero, so that projections hold; the field `inside` is one elsewhere.
        """
        import yt

        if shape is None:
            sizes = self.bounds[:, 1] - self.bounds[:, 0]
            spacing = self.weights.mean() ** (1 / self.dimension)
            shape = np.maximum(np.rint(sizes / spacing), 2).astype(int).tolist()
        grids = self.resample(shape)
        inside = ~np.isnan(next(iter(grids.values())))
        cells = inside.shape + (1,) * (3 - self.dimension)
        data: dict[str, Any] = {"inside": inside.astype(np.float64).reshape(cells)}
        data.update({name: np.where(inside, values, 0.0).reshape(cells) for name, values in grids.items()})
        data.update({new: (data[old], unit) for old, (new, unit) in _YT_FIELDS.items() if old in data})
        box = np.vstack([self.bounds, np.tile([0.0, 1.0], (3 - self.dimension, 1))])
        defaults = {"bbox": box, "sim_time": self.time, "periodicity": (False,) * 3}
        return yt.load_uniform_grid(data, cells, **{**defaults, **options})
