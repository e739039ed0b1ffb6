import _thread
import threading
import tracemalloc

import numpy as np
import pytest
from comparing import assert_same

import subflux
from subflux import Case, InputError, Simulation

RING = 'Box(min: [1, 0], max: [2, "2*pi"], elements: [3, 12], warp: ["x*cos(y)", "x*sin(y)"])'


def vortex(elements=8, **options):
    return Simulation(Case.load("orszag-tang", {"mesh.elements": [elements] * 2}), **{"backend": "cpu", **options})


def linear(mesh):
    initial = {"rho": "9 + x + 2*y + 3*z", "p": 1}
    boundaries = {"*": "Wall"}
    return Simulation(
        Case(equations="Euler(1.4)", mesh=mesh, initial=initial, boundaries=boundaries, time={"end": 1}), backend="cpu"
    ).fields()


@pytest.mark.parametrize(
    ("backend", "precision", "tolerance"), [("cpu", "f64", 1e-13), ("cpu", "f32", 1e-5), ("gpu", "f32", 1e-5)]
)
def test_a_state_from_arrays_is_the_state_from_expressions(backend, precision, tolerance):
    case = Case.load("orszag-tang", {"mesh.elements": [4, 4], "limiter": None})
    given = Simulation(case, backend=backend, precision=precision)
    x, _ = given.fields().positions.T
    given.set_state(rho=1 + 0.1 * np.sin(2 * np.pi * x), v3=0.25)
    written = Simulation(case.replace({"initial.rho": "1 + 0.1*sin(2*pi*x)", "initial.v3": 0.25}), backend="cpu")
    for simulation in (given, written):
        simulation.advance_to(0.02)
    fields = given.fields()
    for name, values in written.fields().items():
        np.testing.assert_allclose(fields[name], values, rtol=0, atol=tolerance, equal_nan=False, err_msg=name)
    assert fields["rho"] @ fields.weights == pytest.approx(given.diagnostics()["mass"], rel=tolerance)


def unaligned(values):
    array = np.frombuffer(b"\0" + values.tobytes(), offset=1)
    assert not array.flags.aligned and array.flags.c_contiguous
    return array


def in_a_packed_record(values):
    records = np.zeros(len(values), dtype=[("flag", "u1"), ("value", "f8")])
    records["value"] = values
    return records["value"]


@pytest.mark.parametrize(
    "stored",
    [
        unaligned,
        in_a_packed_record,
        lambda values: values[::-1].copy()[::-1],
        lambda values: np.column_stack([values, -values])[:, 0],
        np.ma.masked_array,
        *(lambda values, kind=kind: values.astype(kind) for kind in [">f8", "f2", "f4", np.longdouble, ">i2", "u8"]),
    ],
)
def test_a_state_comes_from_any_kind_of_array(stored):
    simulation = vortex()
    rho = 1.0 + np.arange(simulation.nodes)
    simulation.set_state(rho=stored(rho))
    np.testing.assert_equal(simulation.fields()["rho"], rho)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"rho": np.ones(5)}, r"needs the shape \(1024,\)"),
        ({"rho": np.ones((32, 32))}, "needs the shape"),
        ({"rho": 2, "p": np.linspace(-1, 1, 1024)}, "the new pressure is -"),
        ({"v1": np.nan}, "`v1` is NaN at x = 0"),
        ({"v1": 1j}, "real numbers"),
        ({"roh": 1}, "did you mean `rho`"),
    ],
)
def test_a_bad_state_is_refused_and_the_old_one_stays(variables, message):
    simulation = vortex()
    before = dict(simulation.fields())
    with pytest.raises(InputError, match=message):
        simulation.set_state(**variables)
    assert_same(simulation.fields(), before)


def test_samples_reproduce_a_linear_field_and_are_nan_in_a_hole():
    fields = linear(RING)
    np.testing.assert_allclose(fields.sample([[1.5, 0.25], [0, 0]])["rho"], [11, np.nan], atol=1e-9)
    x, y = np.meshgrid(*fields.axes((20, 30)), indexing="ij")
    found, radius = fields.resample((20, 30))["rho"], np.hypot(x, y)
    inside, hole = (1.01 < radius) & (radius < 1.99), radius < 0.99
    assert inside.any() and hole.any()
    np.testing.assert_allclose(found[inside], (9 + x + 2 * y)[inside], atol=2e-3)
    assert np.isnan(found[hole]).all()
    with pytest.raises(InputError, match="2 coordinates"):
        fields.sample([[1, 2, 3]])


def test_ctrl_c_leaves_a_state_that_goes_on_as_if_nothing_had_happened():
    simulation, unbroken = vortex(24), vortex(24)
    # The timer can fire only if stepping has released the GIL.
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        simulation.advance_to(1e3)
    end = simulation.time + 0.01
    for each in (simulation, unbroken):
        each.advance_to(end)
    assert_same(simulation.fields(), unbroken.fields())


def test_progress_is_shown_when_asked_for(capsys):
    vortex().advance_to(0.01)
    assert capsys.readouterr().err == ""
    vortex().advance_to(0.01, progress=True)
    assert "t = " in capsys.readouterr().err


def test_a_failed_run_and_a_doubtful_case_say_so():
    with pytest.raises(subflux.RunError, match="failed"):
        Simulation(Case.load("sod", {"time.step": "Fixed(0.1)"})).advance_to(1)
    with pytest.warns(subflux.CaseWarning, match="no dissipation"):
        Simulation(Case.load("sod", {"scheme.surface_flux": "Central"}))
    with pytest.raises(InputError, match="unknown backend"):
        vortex(backend="tpu")


def test_a_million_nodes_make_no_object_each():
    simulation = vortex(256)
    tracemalloc.start()
    fields = simulation.fields()
    arrays = fields["rho"], fields.positions, fields.weights
    blocks = len(tracemalloc.take_snapshot().traces)
    tracemalloc.stop()
    assert [len(array) for array in arrays] == [1024**2] * 3
    assert blocks < 1000


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_plots_and_bridges_show_the_mesh(dimension):
    fields = linear(
        RING if dimension == 2 else {"min": [0] * dimension, "max": [2] * dimension, "elements": [2] * dimension}
    )
    drawn = fields.plot("rho")
    drawn.figure.savefig("rho.png")
    shown = drawn.get_ydata() if dimension == 1 else drawn.get_array()
    assert fields["rho"].min() <= shown.min() < shown.max() <= fields["rho"].max()

    dataset = fields.to_xarray()
    assert float((dataset.rho * dataset.weight).sum()) == pytest.approx(fields["rho"] @ fields.weights)
    assert fields.to_xarray(4).rho.dims == tuple("xyz"[:dimension])
    sizes = fields.to_pyvista().compute_cell_sizes()[["Length", "Area", "Volume"][dimension - 1]]
    assert sizes.min() > 0
    assert sizes.sum() == pytest.approx(fields.weights.sum(), rel=0.01)
