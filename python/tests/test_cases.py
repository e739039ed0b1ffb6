import pickle
from pathlib import Path

import numpy as np
import pytest

import subflux
from subflux import Case, InputError, Variant

TUBE = """(
    title: "A \\"tube\\"\\n", equations: Euler(gamma: 1.4), mesh: Box(min: [0], max: [1], elements: [8]),
    limiter: (indicator: Loehner, bounds: [LocalDensity, Positivity(0.1)]),
    initial: { "rho": "1 + x", "p": 1e-5 }, boundaries: { "x_min": Wall, "x_max": State({ "rho": 2, "p": 1 }) },
    time: (end: 0.1), output: (pictures: [(field: "p", log: true)]),
)"""


def test_keywords_text_and_files_give_one_case():
    from_keywords = Case(
        title='A "tube"\n',
        equations=Variant("Euler", gamma=np.float64(1.4)),
        mesh={"min": (0,), "max": [1], "elements": np.array([8])},
        limiter={"indicator": "Loehner", "bounds": ["LocalDensity", "Positivity(0.1)"]},
        initial={"rho": "1 + x", "p": "1e-5"},
        boundaries={"x_min": "Wall", "x_max": Variant("State", {"rho": 2, "p": 1})},
        gravity=None,
        time={"end": 0.1},
        output={"pictures": [{"field": "p", "log": True}]},
    )
    Path("tube.ron").write_text(TUBE)
    for case in (from_keywords, Case.load(Path("tube.ron")), pickle.loads(pickle.dumps(from_keywords))):
        assert str(case) == str(Case.parse(TUBE))


def test_overrides_are_ordinary_values():
    overrides = {
        "mesh.elements": [4],
        "time.end": 1 / 3,
        "limiter": None,
        "scheme.operator": "SbpFd(order: 2, nodes: 5)",
    }
    for case in (Case.load("sod", overrides), Case.load("sod").replace(overrides), Case.parse(TUBE, overrides)):
        assert case.end == 1 / 3
        assert subflux.Simulation(case).nodes == 20


def test_a_table_comes_from_numpy():
    x, y = np.meshgrid(np.linspace(0, 1, 3), np.linspace(0, 1, 5), indexing="ij")
    for values in (1 + x + 4 * y, np.asfortranarray(1 + x + 4 * y).astype(">f4")):
        np.save("rho.npy", values)
        table = Variant("Table", file=Path("rho.npy"), min=[0, 0], max=[1, 1])
        case = Case.load("orszag-tang", {"mesh.elements": [3, 3], "tables.given": table, "initial.rho": "given(x, y)"})
        fields = subflux.Simulation(case, backend="cpu").fields()
        np.testing.assert_allclose(fields["rho"], 1 + fields.positions @ [1, 4], atol=1e-14, equal_nan=False)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"mesh.elemnts": [4]}, "did you mean `elements`"),
        ({"initial.rho": "1 +"}, "ends too early"),
        ({"time.end": float("nan")}, "finite"),
        ({"time.end": object()}, "cannot hold"),
        ({"mesh.elements": [2.5]}, "whole number"),
    ],
)
def test_mistakes_raise_the_commands_messages(overrides, message):
    with pytest.raises(InputError, match=message):
        Case.load("sod", overrides)
