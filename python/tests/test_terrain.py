"""GeoTIFF files as GDAL writes them."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

import subflux
from subflux import Case, InputError, Variant

COLUMNS, ROWS, WEST, NORTH = 37, 21, 500_000.0, 5_600_000.0
NORTH_UP = Affine(2, 0, WEST, 0, -3, NORTH)
HEIGHTS = np.random.default_rng(1).integers(1, 120, (ROWS, COLUMNS)).astype(float)
TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}
# A node at the centre of each cell.
LAKE = f"""(
    equations: ShallowWater(gravity: 9.81),
    mesh: Box(min: [{WEST + 1}, {NORTH - 3 * ROWS + 1.5}], max: [{WEST + 2 * COLUMNS - 1}, {NORTH - 1.5}], elements: [{COLUMNS - 1}, {ROWS - 1}]),
    scheme: (operator: Dgsem(degree: 1)),
    initial: {{ "H": 1000 }},
    boundaries: {{ "*": Wall }},
    time: (end: 1),
)"""


def save(values=HEIGHTS, then=lambda file: None, **options):
    defaults = {"width": COLUMNS, "height": ROWS, "count": 1, "dtype": "float32", "transform": NORTH_UP}
    with rasterio.open("dem.tif", "w", driver="GTiff", crs="EPSG:32632", **{**defaults, **options}) as file:
        then(file)
        if values is not None:
            file.write(values.astype(file.dtypes[0]), 1)


def assert_read(expected=HEIGHTS, **fields):
    table = Variant("Table", file=Path("dem.tif"), **fields)
    lake = subflux.Simulation(Case.parse(LAKE, {"tables.dem": table, "initial.b": "dem(x, y)"}), backend="cpu").fields()
    column, row = ((lake.positions - [WEST, NORTH]) // [2, -3]).astype(int).T
    np.testing.assert_allclose(lake["b"], expected[row, column], atol=1e-4, equal_nan=False)


@pytest.mark.parametrize("layout", [{"blockysize": 4}, TILES, {**TILES, "bigtiff": "yes", "endianness": "big"}])
@pytest.mark.parametrize("compress", ["none", "lzw", "deflate", "packbits"])
def test_every_layout_gives_the_terrain(layout, compress):
    for dtype in ("uint8", "int16", "uint32", "float32", "float64"):
        for predictor in (1, 2, 3)[: 1 if compress in ("none", "packbits") else 2 + dtype.startswith("float")]:
            save(dtype=dtype, compress=compress, predictor=predictor, **layout)
            assert_read()
    save(dtype="uint8", compress=compress, then=lambda file: file.write_colormap(1, {0: (0, 0, 0, 255)}), **layout)
    assert_read()


def test_its_tags_place_and_scale_it():
    save(then=lambda file: file.update_tags(AREA_OR_POINT="Point"))
    assert_read()
    save(HEIGHTS[::-1], transform=Affine(2, 0, WEST, 0, 3, NORTH - 3 * ROWS))
    assert_read()
    save(dtype="int16", then=lambda file: (setattr(file, "scales", [0.1]), setattr(file, "offsets", [-5])))
    assert_read(0.1 * HEIGHTS - 5)
    save()
    with rasterio.open("dem.tif", "r+") as file:
        file.build_overviews([2, 4])
    assert_read()


@pytest.mark.parametrize("marker", [-9999, -99.9, np.nan, float(np.finfo("f4").min)])
def test_missing_data_is_refused_or_filled(marker):
    is_missing = (np.arange(COLUMNS) < 20) & (np.arange(ROWS) < 18)[:, None]
    save(np.where(is_missing, marker, HEIGHTS), nodata=marker, sparse_ok=True, **TILES)
    assert_read(np.where(is_missing, 500, HEIGHTS), missing=500)
    with pytest.raises(InputError, match="has no data at"):
        assert_read()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 3}, "3 bands"),
        ({"transform": Affine(2, 0.3, WEST, 0.2, -3, NORTH)}, "not along x and y"),
        ({"compress": "zstd"}, "rewrite it with"),
        ({"then": lambda file: file.write_mask(HEIGHTS > 9)}, "by a mask"),
        ({"dtype": "uint8", "nbits": 7}, "packed bits"),
        ({"values": None, "width": 20_000, "height": 20_000, "sparse_ok": True, "tiled": True}, "the limit is"),
    ],
)
def test_what_cannot_be_read_is_named(options, message):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        save(**options)
    with pytest.raises(InputError, match=message):
        assert_read()


def test_maps_go_back_with_the_terrain_s_reference_system():
    east = (np.arange(COLUMNS) + 0.5) * 2
    save(np.broadcast_to(np.where(east < 40, -5.0, 30.0), (ROWS, COLUMNS)), then=lambda file: file.update_tags(AREA_OR_POINT="Point"))
    changes = {
        "tables.dem": Variant("Table", file=Path("dem.tif")),
        "mesh.elements": [9, 5],
        "mesh.keep": f"x > {WEST + 9} || y < {NORTH - 25.5}",
        "initial": {"H": 2, "b": "dem(x, y)", "v2": 1},
        "limiter.bounds": [Variant("Positivity", 0.1)],
        "output": {"formats": ["Tiff"], "fields": {"east": f"x - {WEST}", "south": f"{NORTH} - y"}, "pictures": ["H", "v2", "east", "south"]},
    }
    subflux.run(Case.parse(LAKE, changes), out="out", backend="cpu")
    assert not list(Path("out").glob("*.png"))
    maps = {}
    for name in ("H", "v2", "east", "south"):
        with rasterio.open(f"out/{name}_0000.tif") as file:
            assert (file.crs.to_epsg(), file.dtypes, file.res) == (32632, ("float32",), (2.5, 2.5))
            maps[name] = file.read(1, masked=True)
            x, y = np.meshgrid(file.bounds.left + 2.5 * (np.arange(file.width) + 0.5), file.bounds.top - 2.5 * (np.arange(file.height) + 0.5))
    np.testing.assert_array_equal(maps["H"].mask, (x < WEST + 9) & (y > NORTH - 25.5) | (x > WEST + 73))
    assert abs(maps["east"] - (x - WEST)).max() < 1e-4 and abs(maps["south"] - (NORTH - y)).max() < 1e-4
    assert set(maps["H"][x < WEST + 37].compressed()) == {2} and set(maps["v2"][x < WEST + 37].compressed()) == {1}
