"""What other programs make of our output."""

import meshio
import numpy as np
import pytest
import yt
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import subflux
from subflux import Case

SMALL = {"sod": [8], "orszag-tang": [4, 3], "orszag-tang-3d": [2, 1, 2]}


@pytest.mark.parametrize("name", SMALL)
def test_meshio_and_vtk_read_a_snapshot(name):
    overrides = {"mesh.elements": SMALL[name], "time.end": 0.01, "output.formats": ["Vtu"], "output.slices": []}
    run = subflux.run(Case.load(name, {**overrides, "title": '"Wirbel ü"'}), backend="cpu")
    fields, file = run.snapshots[-1], run.folder / "solution_0001.vtu"

    mesh = meshio.read(file)
    np.testing.assert_array_equal(mesh.points[:, : fields.dimension], fields.positions)
    np.testing.assert_array_equal(mesh.cells[0].data, fields.cells)
    np.testing.assert_array_equal(mesh.point_data["rho"].ravel(), fields["rho"])
    assert mesh.field_data["TimeValue"].item() == 0.01

    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(file))
    reader.Update()
    grid = reader.GetOutput()
    assert grid.GetNumberOfCells() == len(fields.cells)
    np.testing.assert_array_equal(vtk_to_numpy(grid.GetPointData().GetArray("v"))[:, 0], fields["v1"])
    for title in (mesh.field_data["Title"], vtk_to_numpy(grid.GetFieldData().GetArray("Title"))):
        assert "Wirbel ü" in title.tobytes().decode()


@pytest.mark.parametrize("name", SMALL)
def test_yt_slices_projects_and_profiles(name):
    case = Case.load(name, {"mesh.elements": [2 * count for count in SMALL[name]], "output.slices": []})
    simulation = subflux.Simulation(case, backend="cpu")
    x = simulation.fields().positions[:, 0]
    simulation.set_state(rho=2 + (x - x.min()) / np.ptp(x), v1=0.5)
    fields = simulation.fields()
    data = fields.to_yt()
    width, everything = data.domain_width.d, data.all_data()

    assert everything["gas", "mass"].sum().to("code_mass").d == pytest.approx(fields["rho"] @ fields.weights)
    cut = data.slice("z", data.domain_center[2])
    along = (cut["index", "x"] - data.domain_left_edge[0]).d / width[0]
    np.testing.assert_allclose(cut["gas", "density"].d, 2 + along)
    assert data.proj(("gas", "density"), "z")["gas", "density"].d.mean() == pytest.approx(2.5 * width[2])
    profile = yt.create_profile(everything, ("index", "x"), ("gas", "velocity_x"), n_bins=2, logs={("index", "x"): False})
    np.testing.assert_allclose(profile["gas", "velocity_x"].d, 0.5)
    if fields.dimension > 1:
        # With μ₀ = 1 it is B² / 2.
        squares = sum(everything["stream", f"B{k}"].d ** 2 for k in (1, 2, 3))
        np.testing.assert_allclose(everything["gas", "magnetic_energy_density"].d, squares / 2)
        assert yt.SlicePlot(data, "z", "rho").frb["rho"].d.min() >= 2


def test_yt_sees_nothing_in_a_hole():
    fields = subflux.Simulation(Case.load("cylinder"), backend="cpu").fields()
    everything = fields.to_yt((200, 100)).all_data()
    assert 0 == everything["stream", "inside"].min() == everything["gas", "density"].min()
    assert everything["gas", "mass"].sum().d == pytest.approx(fields["rho"] @ fields.weights, rel=0.01)
