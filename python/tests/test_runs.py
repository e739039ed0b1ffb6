import _thread
import os
import runpy
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from comparing import assert_same

import subflux
from subflux import Case, InputError

ROOT = Path(__file__).resolve().parents[2]
OVERRIDES = {"mesh.elements": [6, 5], "time.end": 0.04, "output.snapshot_every": 0.02, "output.formats": ["Vtu"]}
SETTINGS = [word for path, value in OVERRIDES.items() for word in ("--set", f"{path}={value}".replace("'", ""))]
# `scripts/test` names the program that Cargo has built.
COMMAND = [os.environ["SUBFLUX"]] if "SUBFLUX" in os.environ else [sys.executable, "-m", "subflux"]


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_python_gives_the_commands_result_bit_for_bit(backend):
    subprocess.run([*COMMAND, "run", "orszag-tang", "--backend", backend, "--out", "command", *SETTINGS], check=True)
    case, command = Case.load("orszag-tang", OVERRIDES), subflux.open("command")
    own = subflux.run(case, "python", backend=backend)
    assert_same(own.history, command.history)
    assert_same(own.state(), command.state())

    simulation = subflux.Simulation(case, backend=backend)
    for snapshot in command.snapshots:
        simulation.advance_to(snapshot.time)
        assert_same(simulation.fields(), snapshot)
    assert simulation.steps == command.summary["steps"] > 2


def test_a_folder_has_its_slices_and_its_last_snapshot_without_vtu():
    run = subflux.run(Case.load("orszag-tang", {**OVERRIDES, "output.formats": ["Png"]}), backend="cpu")
    assert run.folder == Path("runs/orszag-tang").absolute()
    assert list(run.times) == [0, 0.02, 0.04]
    cut = run.slices["cut"][-1]
    sampled = run.snapshots[-1].sample(np.c_[cut["x"], cut["y"]])["p"]
    assert len(sampled) > 0
    np.testing.assert_allclose(sampled, cut["p"], atol=1e-10, equal_nan=False)
    assert run.case.end == 0.04
    with pytest.raises(InputError, match="`Vtu` in `output.formats`"):
        run.snapshots[0]
    with pytest.raises(InputError, match="already holds a run"):
        subflux.run(run.case, run.folder)
    with pytest.raises(InputError, match="no run's folder"):
        subflux.open(".")


def test_a_damaged_snapshot_is_refused():
    run = subflux.run(Case.load("orszag-tang", OVERRIDES), backend="cpu")
    file = run.folder / "solution_0001.vtu"
    file.write_bytes(file.read_bytes()[:9000])
    with pytest.raises(InputError, match="solution_0001.vtu is damaged"):
        run.snapshots[1]


@pytest.mark.mpi
def test_the_folder_of_several_ranks_reads_as_that_of_one():
    launcher = [
        "mpirun",
        "--allow-run-as-root",
        "--oversubscribe",
        "--mca",
        "mpi_yield_when_idle",
        "1",
        "--timeout",
        "300",
        "-n",
        "3",
    ]
    subprocess.run(
        [*launcher, *COMMAND, "run", "orszag-tang", "--backend", "cpu", "--out", "shared", *SETTINGS], check=True
    )
    shared, alone = subflux.open("shared"), subflux.run(Case.load("orszag-tang", OVERRIDES), backend="cpu")
    assert shared.summary["ranks"] == 3
    assert_same(shared.snapshots[1], alone.snapshots[1])
    assert_same(shared.state(), alone.state())


def test_the_folder_of_the_first_release_opens():
    run = subflux.open(ROOT / "tests/checkpoints/format-1")
    state = run.state()
    assert state.time == run.history["t"][-1]
    assert state["rho"] @ state.weights == pytest.approx(run.history["mass"][-1], rel=1e-6)


def test_ctrl_c_stops_a_run_with_a_checkpoint():
    def interrupt():
        while not Path("long/history.csv").exists():
            threading.Event().wait(0.02)
        _thread.interrupt_main()

    case = Case.load("orszag-tang", {"mesh.elements": [16, 16], "time.end": 1e3, "output": {"formats": []}})
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        subflux.run(case, "long", backend="cpu")
    stopped = subflux.open("long")
    assert stopped.summary["status"] == "interrupted"
    end = stopped.state().time + 0.01
    assert subflux.run(case.replace({"time.end": end}), "long", resume=True, backend="cpu").state().time == end


def test_the_package_has_the_command():
    ended = subprocess.run(
        [sys.executable, "-m", "subflux", "check", "orszag-tag"], check=False, capture_output=True, text=True
    )
    assert ended.returncode == 2
    assert "did you mean `orszag-tang`" in ended.stderr


@pytest.mark.parametrize("name", ["sweep", "spectrum"])
def test_the_examples_draw_their_pictures(name):
    runpy.run_path(str(ROOT / "python/examples" / f"{name}.py"))
    assert Path(f"{name}.png").stat().st_size > 10_000


def test_a_simulation_has_the_doubts_and_budgets_of_a_run():
    case = Case.load("sod", {"initial.v1": 0.5, "output.budgets": ["mass"], "output.formats": []})
    run, simulation = subflux.run(case, backend="cpu"), subflux.Simulation(case, backend="cpu")
    simulation.advance_to(case.end)
    assert [doubt["kind"] for doubt in simulation.doubts()] == ["inflow"]
    assert simulation.doubts() == run.summary["doubts"]
    assert simulation.diagnostics()["mass.x_min"] == pytest.approx(run.history["mass.x_min"][-1]) == 0.5 * case.end
