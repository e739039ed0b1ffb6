use super::*;

const UNIT_SQUARE: Hints = Hints { corners: Some([&[0.0; 2], &[1.0; 2]]), column: None };
const GRID: &str = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -1\n4 5 -1\n1 2 3.5\n";
const SERIES: &str = "t,level\n0,1.5\n1,2.5\n4,-0.5\n";

fn table(bytes: impl AsRef<[u8]>, hints: Hints) -> std::result::Result<Lookup, String> {
    parse(Path::new("a.dat"), bytes.as_ref(), hints).map_err(|error| error.to_string())
}

/// A file of NumPy's with this header and these bytes.
fn npy(kind: &str, fortran: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!("{:117}\n", format!("{{'descr': '{kind}', 'fortran_order': {fortran}, 'shape': {shape}, }}"));
    [npy::MAGIC, &[1, 0, 118, 0], header.as_bytes()].concat().into_iter().chain(data).collect()
}

fn doubles() -> Vec<u8> {
    npy("<f8", "False", "(2, 3)", [1.0, 2.0, 3.0, 4.0, 5.0, 6.0].map(f64::to_le_bytes).concat())
}

#[test]
fn every_layout_of_an_array_gives_the_same_table() {
    for bytes in [
        doubles(),
        npy(">f4", "True", "(2, 3)", [1.0, 4.0, 2.0, 5.0, 3.0, 6.0].map(f32::to_be_bytes).concat()),
        npy(">i2", "False", "(2, 3)", [1, 2, 3, 4, 5, 6].map(i16::to_be_bytes).concat()),
        npy("<i8", "True", "(2, 3)", [1, 4, 2, 5, 3, 6].map(i64::to_le_bytes).concat()),
        npy("|u1", "False", "(2, 3)", 1..=6),
    ] {
        let table = table(bytes, UNIT_SQUARE).unwrap();
        assert_eq!(
            [[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.5, 0.25, 0.0]].map(|shares| table.at(shares)),
            [3.0, 4.0, 3.0]
        );
        assert!(table.at([1.01, 0.0, 0.0]).is_nan());
    }
}

#[test]
fn a_terrain_has_its_values_at_the_cells_centres_and_reaches_their_edges() {
    for text in [GRID.into(), GRID.replace("corner 100", "center 105").replace('.', ",").to_uppercase()] {
        let grid = table(text, Hints::default()).unwrap();
        assert_eq!(grid.describe(), "a.dat, which spans 100 to 130 by 200 to 220");
        let shares = [[-0.25, -0.5], [0.25, 0.5], [0.5, 1.0], [1.0, 0.0]];
        assert_eq!(shares.map(|[x, y]| grid.at([x, y, 0.0])), [1.0, 3.0, 5.0, 3.5]);
        assert!(grid.at([0.75, 0.5, 0.0]).is_nan());
    }
}

#[test]
fn a_series_may_have_any_dialect() {
    for text in [
        SERIES,
        "0 1.5\n1 2.5\n4 -0.5",
        "Tide\nt;h\n0;1,5\n1;2,5\n4;-0,5\n",
        "# t h\n0\t1.5\n1\t2.5\n4\t-0.5\n",
        "0, 1.5\n1, 2.5\n4, -0.5\n",
    ] {
        let series = table(text, Hints::default()).unwrap();
        assert_eq!([0.0, 0.125, 0.625, 1.0].map(|share| series.at([share, 0.0, 0.0])), [1.5, 2.0, 1.0, -0.5], "{text}");
    }
    assert_eq!(table("t,a,b\n0,1,2\n1,3,4", Hints { column: Some("b"), corners: None }).unwrap().values, [2.0, 4.0]);
}

#[test]
fn mistakes_are_named() {
    let plain = Hints::default();
    for (bytes, hints, message) in [
        (doubles(), plain, "give those of its first and last value"),
        (
            doubles(),
            Hints { corners: Some([&[0.0], &[1.0]]), column: None },
            "its shape is [2, 3], so `min` and `max` need 2",
        ),
        (doubles(), Hints { corners: Some([&[0.0; 2], &[0.0; 2]]), column: None }, "must rise"),
        (doubles()[..150].into(), UNIT_SQUARE, "is cut off: the shape [2, 3] needs 48 bytes, and it has 22"),
        (npy("<c8", "False", "(2,)", [0; 16]), plain, "type `<c8`"),
        (npy("|u1", "False", "(1, 2)", [0; 2]), UNIT_SQUARE, "two values or more"),
        (npy("|u1", "False", "(4294967296, 4294967296)", []), UNIT_SQUARE, "not that of a plain array"),
        (b"PK\x03\x04".into(), plain, ".npz"),
        (GRID.into(), UNIT_SQUARE, "its own coordinates"),
        (GRID.replace(" 3.5", "").into(), plain, "is cut off: 2 rows of 3"),
        (GRID.replace("3.5", "x").into(), plain, "line 8: expected a number, found `x`"),
        (GRID.replace("cellsize", "cellsise").into(), plain, "did you mean `cellsize`"),
        (SERIES.replace("4,", "1,").into(), plain, "a.dat:4: the first column, `t`, must"),
        (SERIES.replace("2.5", "high").into(), plain, "a.dat:3: `high`"),
        (SERIES.replace("0,1.5", "O,1.5").into(), plain, "a.dat:2:"),
        ("t,a,b\n0,1,2\n1,3,4".into(), plain, "choose one of its columns a, b"),
        (Vec::new(), plain, "no row of numbers"),
    ] {
        let error = table(bytes, hints).unwrap_err();
        assert!(error.starts_with("a.dat") && error.contains(message), "{error}");
    }
}

#[test]
fn damaged_files_give_an_error_or_a_sound_table() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (original, hints) in
        [(doubles(), UNIT_SQUARE), (GRID.into(), Hints::default()), (SERIES.into(), Hints::default())]
    {
        let mut refused = 0;
        for _ in 0..2000 {
            match table(crate::text::damaged(&original, &mut rng), hints) {
                Ok(table) => {
                    assert_eq!(table.values.len(), table.axes.iter().map(|axis| axis.count).product::<usize>());
                    assert!(!table.at([rng.f64(), rng.f64(), 0.0]).is_infinite());
                }
                Err(_) => refused += 1,
            }
        }
        assert!((1..2000).contains(&refused));
    }
}
