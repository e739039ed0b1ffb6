"""`docs/floods.md`, followed as a reader would."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine

import subflux

PAGE = Path(__file__).parents[2] / "docs/floods.md"
EAST, NORTH = np.meshgrid(np.arange(1, 600, 2), np.arange(199, -200, -2))


def save(name, values, nodata):
    layout = {"width": 300, "height": 200, "count": 1, "dtype": values.dtype, "nodata": nodata, "compress": "lzw", "tiled": True}
    with rasterio.open(name, "w", driver="GTiff", crs="EPSG:32632", transform=Affine(2, 0, 500_000, 0, -2, 5_200_400), **layout) as file:
        file.write(values, 1)


def test_its_case_goes_from_terrain_to_a_map():
    valley = 410 - 0.01 * EAST + 0.04 * abs(NORTH - 20 * np.sin(EAST / 95.5))
    save("dem.tif", np.where(abs(NORTH) < 90 + 0.2 * EAST, valley, -9999).astype("f4"), -9999)
    save("landuse.tif", np.select([NORTH > 60, NORTH < -100], [1, 2], 3).astype("u1"), 0)
    Path("storm.csv").write_text("date,rain\n2024-06-01 11:00,40\n2024-06-01 13:00,40\n")
    Path("river.csv").write_text("date,flow\n2024-06-01 12:00,8\n2024-06-01 13:00,8\n")
    Path("flood.ron").write_text(PAGE.read_text(encoding="utf-8").split("```ron")[1].split("```")[0], encoding="utf-8")
    history = subflux.run("flood.ron", backend="cpu").history
    assert abs(history["mass.river"][-1] - 8 * 1200) < 1e-8 and abs(history["mass.unexplained"]).max() < 1e-8
    assert 8 < -history["mass.x_max.rate"][-1] < 8 + 40 / 3.6e6 * 600 * 400
    with rasterio.open("runs/flood/deepest_0001.tif") as file:
        assert file.crs.to_epsg() == 32632 and tuple(file.bounds) == (500_000, 5_200_000, 500_600, 5_200_400)
        outside, hillside, river = (value[0] for value in file.sample([(500_005, 5_200_395), (500_305, 5_200_105), (500_305, 5_200_205)]))
    assert outside == -9999 and 1e-4 < hillside < 1e-2 and 0.2 < river < 1
