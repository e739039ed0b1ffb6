use super::*;

const PLAIN: Hints = Hints {
    corners: None,
    has_cells: false,
    column: None,
    along: None,
    epoch: None,
    missing: None,
    is_stepped: false,
    takes_means: false,
};
const UNIT_SQUARE: Hints = Hints { corners: Some([&[0.0; 2], &[1.0; 2]]), ..PLAIN };
const LEVEL: Hints = Hints { column: Some("level"), ..PLAIN };
const GRID: &str = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -1\n4 5 -1\n1 2 3.5\n";
const SERIES: &str = "t,level\n0,1.5\n1,2.5\n4,-0.5\n";
const DATED: &str = "date,level\n2024-02-29 23:59:59,1.5\n2024-03-01,2.5\n2024-03-01 00:00:03,-0.5\n";
const CLAW: &str = "3 mx\n2 my\n1.05d2 xlower\n205 ylower\n10 cellsize\n-1 nodata_value\n4 5 -1\n1 2 3.5\n";
const POINTS: &str = "105 215 4\n115 215 5\n125 215 -9999\n105 205 1\n115 205 2\n125 205 3.5\n";

fn table(bytes: impl AsRef<[u8]>, hints: Hints) -> std::result::Result<Arc<Lookup>, String> {
    parse(Path::new("a.dat"), bytes.as_ref(), hints).map(|contents| contents.lookup).map_err(|error| error.to_string())
}

/// A file of NumPy's with this header and these bytes.
fn npy(kind: &str, fortran: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!("{:117}\n", format!("{{'descr': '{kind}', 'fortran_order': {fortran}, 'shape': {shape}, }}"));
    [npy::MAGIC, &[1, 0, 118, 0], header.as_bytes()].concat().into_iter().chain(data).collect()
}

/// [`GRID`] as a GeoTIFF, or with other tags to place it.
fn geotiff(tags: &[(u16, &[f64])]) -> Vec<u8> {
    use tiff::encoder::{Compression, TiffEncoder, colortype::Gray32Float};
    use tiff::tags::Tag;
    let mut bytes = std::io::Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap().with_compression(Compression::Lzw);
    let mut image = encoder.new_image::<Gray32Float>(3, 2).unwrap();
    let placed: [(u16, &[f64]); 2] = [(33550, &[10.0, 10.0, 0.0]), (33922, &[0.0, 0.0, 0.0, 100.0, 220.0, 0.0])];
    for &(tag, numbers) in if tags.is_empty() { &placed[..] } else { tags } {
        image.encoder().write_tag(Tag::from_u16_exhaustive(tag), numbers).unwrap();
    }
    image.encoder().write_tag(Tag::GdalNodata, "-99.9").unwrap();
    image.write_data(&[4.0, 5.0, -99.9, 1.0, 2.0, 3.5]).unwrap();
    bytes.into_inner()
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
    let texts = [
        GRID.into(),
        GRID.replace("corner 100", "center 105").replace('.', ",").to_uppercase(),
        GRID.replace("xllcorner 100", "xlower 105").replace("cellsize 10", "cellsize 10 10"),
        CLAW.into(),
        CLAW.replace("205 ylower", "200 yllcorner").replace("4 5 -1\n1 2 ", "4\n5\n-1\n1\n2\n"),
        POINTS.into(),
        "POINT_Y,POINT_X,z\n205,125,3.5\n205,105,1\n215,115,5\n215,125,NA\n205,115,2\n215,105,4".into(),
    ];
    let matrix = [10.0, 0.0, 0.0, 100.0, 0.0, -10.0, 0.0, 220.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    let edges = Hints { corners: Some([&[100.0, 200.0], &[130.0, 220.0]]), has_cells: true, ..PLAIN };
    let array = npy("<f4", "True", "(3, 2)", [1.0, 2.0, 3.5, 4.0, 5.0, f32::NAN].map(f32::to_le_bytes).concat());
    let files = texts.map(String::into_bytes).into_iter().chain([geotiff(&[]), geotiff(&[(34264, &matrix)])]);
    for (bytes, hints) in files.map(|bytes| (bytes, PLAIN)).chain([(array, edges)]) {
        assert_eq!(
            table(&bytes, Hints { missing: Some(7.0), ..hints }).unwrap().values,
            [1.0, 2.0, 3.5, 4.0, 5.0, 7.0]
        );
        let grid = table(bytes, hints).unwrap();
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
        let series = table(text, PLAIN).unwrap();
        assert_eq!([0.0, 0.125, 0.625, 1.0].map(|share| series.at([share, 0.0, 0.0])), [1.5, 2.0, 1.0, -0.5], "{text}");
    }
    assert_eq!(table("t,a,b\n0,1,2\n1,3,4", Hints { column: Some("b"), ..PLAIN }).unwrap().values, [2.0, 4.0]);
}

#[test]
fn a_series_is_read_as_programs_and_loggers_save_it() {
    for (text, hints) in [
        (",t,level\n0,0,1.5\n1,1,2.5\n2,4,-0.5\n", PLAIN),
        (",t,level\n3,0,1.5\n7,1,2.5\n8,4,-0.5\n", LEVEL),
        (",0,1\n0,0,1.5\n1,1,2.5\n2,4,-0.5\n", PLAIN),
        (",level\n0,1.5\n1,2.5\n4,-0.5\n", PLAIN),
        ("\"\",\"t\",\"level\"\n\"1\",0,1.5\n\"2\",1,2.5\n\"3\",4,-0.5\n", LEVEL),
        ("\"age\" \"level\"\n\"1\" 0 1.5\n\"2\" 1 2.5\n\"3\" 4 -0.5\n", PLAIN),
        ("age,level,flag\ns,m,\n0,1.5,\n1,2.5,a\n4,-0.5,\n", LEVEL),
        ("Tide, raw\nt,level\n0,1.5\n1,2.5\n4,-0.5\n", LEVEL),
        ("level,Time (s)\n1.5,0\n2.5,1\n-0.5,4\n", PLAIN),
        ("level,age\n1.5,0\n2.5,1\n-0.5,4\n", Hints { along: Some("age"), ..PLAIN }),
        ("t,a,b\n0,9,1.5\n1,9,2.5\n4,9,-0.5\n", Hints { column: Some("3"), ..PLAIN }),
        ("t,date,level\n0,2020-01-01,1.5\n1,2020-01-02,2.5\n4,2020-01-03,-0.5\n", LEVEL),
        (DATED, PLAIN),
        ("t,0164,level\n0,9,1.5\n1,9,2.5\n4,9,-0.5\n", LEVEL),
        (
            "at,tz_cd,level\n2024-03-10 01:59:59,EST,1.5\n2024-03-10 03:00,EDT,2.5\n2024-03-10 03:00:03,EDT,-0.5\n",
            PLAIN,
        ),
        ("3/13/2024 11:59:59 PM -0500 1.5\n3/14/2024 12:00 AM -0500 2.5\n3/14/2024 1:00:03 AM -0400 -0.5\n", PLAIN),
        (
            "Time,Day,Date,h\n23:59:59,Fri,2024/03/01,1.5\n00:00,Sat,2024/03/02,2.5\n00:00:03,Sat,2024/03/02,-0.5\n",
            PLAIN,
        ),
        ("2024-03-31T01:59:59+01:00 1.5\n2024-03-31T03:00+0200 2.5\n2024-03-31T01:00:03.0Z -0.5\n", PLAIN),
        ("Tag;Zeit;Pegel\n31.12.2023;23:59:59;1,5\n01.01.2024;00:00;2,5\n01.01.2024;00:00:03;-0,5\n", PLAIN),
        ("1/13/2024 11:59:59 AM,1.5\n1/13/2024 12:00 PM,2.5\n1/13/2024 12:00:03 PM,-0.5\n", PLAIN),
        ("1 Mar 2024 6:00:00,1.5\n1 Mar 2024 6:00:01,2.5\n1 Mar 2024 6:00:04,-0.5\n", PLAIN),
        ("clock level\n6:00 1.5\n6:00:01 2.5\n6:00:04 -0.5\n", PLAIN),
        ("site,when,level\nA,6:00,1.5\nA,6:00:01,2.5\nA,6:00:04,-0.5\n", PLAIN),
    ] {
        let series = table(text, hints).unwrap_or_else(|error| panic!("{text}: {error}"));
        let read = (series.axes[0].min, series.axes[0].max, &series.axes[0].knots[..], &series.values[..]);
        assert_eq!(read, (0.0, 4.0, &[0.0, 0.25, 1.0][..], &[1.5, 2.5, -0.5][..]), "{text}");
    }
    assert_eq!(table(DATED, Hints { epoch: Some("2024-02-28 12:00"), ..PLAIN }).unwrap().axes[0].min, 129_599.0);
}

#[test]
fn markers_of_no_data_are_no_values() {
    for marker in ["-9999", "-9999.0", "-999.9", "NA", "#N/A", "", "-3.4028235e38", "9.96921e+36"] {
        for text in [SERIES.replace("2.5", marker), DATED.replace("2.5", marker)] {
            assert!(table(text, PLAIN).unwrap().at([0.1, 0.0, 0.0]).is_nan(), "{marker}");
        }
    }
    assert!(table("x,b\n0,-50\n1,-999\n", PLAIN).unwrap().values.iter().all(|value| *value < 0.0));
}

#[test]
fn mistakes_are_named() {
    for (bytes, hints, message) in [
        (doubles(), PLAIN, "give those of its first and last value"),
        (
            doubles(),
            Hints { corners: Some([&[0.0], &[1.0]]), ..PLAIN },
            "its shape is [2, 3], so `min` and `max` need 2",
        ),
        (doubles(), Hints { corners: Some([&[0.0; 2], &[0.0; 2]]), ..PLAIN }, "must rise"),
        (doubles()[..150].into(), UNIT_SQUARE, "is cut off: the shape [2, 3] needs 48 bytes, and it has 22"),
        (npy("<c8", "False", "(2,)", [0; 16]), PLAIN, "type `<c8`"),
        (npy("|u1", "False", "(1, 2)", [0; 2]), UNIT_SQUARE, "two values or more"),
        (npy("|u1", "False", "(4294967296, 4294967296)", []), UNIT_SQUARE, "not that of a plain array"),
        (b"PK\x03\x04".into(), PLAIN, ".npz"),
        (GRID.into(), UNIT_SQUARE, "its own coordinates"),
        (GRID.replace(" 3.5", "").into(), PLAIN, "is cut off: 2 rows of 3"),
        (GRID.replace("3.5", "x").into(), PLAIN, "line 8: expected a number, found `x`"),
        (GRID.replace("cellsize", "cellsise").into(), PLAIN, "did you mean `cellsize`"),
        (SERIES.replace("4,", "1,").into(), PLAIN, "a.dat:4: the column `t` must"),
        (SERIES.replace("2.5", "high").into(), PLAIN, "a.dat:3: `high`"),
        (SERIES.replace("0,1.5", "O,1.5").into(), PLAIN, "a.dat:2:"),
        ("t,a,b\n0,1,2\n1,3,4".into(), PLAIN, "choose one of its columns a, b"),
        (",level\n0,1\n1,3".into(), PLAIN, "only labels the rows"),
        (",rain,level\n0,0,1\n1,5,3".into(), LEVEL, "may only label the rows"),
        ("date,time,level\n2024-03-01,0600,1\n2024-03-02,1800,3".into(), LEVEL, "with a colon"),
        ("date,utc_offset,level\n2024-03-01 6:00,1,1\n2024-04-02 6:00,2,3".into(), LEVEL, "as in +01:00"),
        ("h\n1\n\"\"\n3\n4".into(), PLAIN, "a.dat:3: this row is empty"),
        (",age,level\n3,0,1\n7,1,3".into(), LEVEL, "may only label the rows"),
        ("Q,time\n5,0\n7,1".into(), PLAIN, "along `Q` or along `time`"),
        ("id,time,level\n1,0,2\n2,60,1".into(), LEVEL, "along `id` or along `time`"),
        (SERIES.into(), Hints { column: Some("t"), ..PLAIN }, "both the value and the argument"),
        (SERIES.into(), Hints { epoch: Some("6:00"), ..PLAIN }, "leave `epoch` out"),
        (DATED.into(), Hints { epoch: Some("2024-03-01 00:00Z"), ..PLAIN }, "a zone only if the file has them"),
        (DATED.replace("02-29", "02-30").into(), PLAIN, "a.dat:2: this has the number `1.5`"),
        (DATED.replace("03-01,", "13-01,").into(), PLAIN, "a.dat:3: `2024-13-01` is no date"),
        ("1/2/2024,1\n1/3/2024,2".into(), PLAIN, "the day or the month first"),
        ("23:00,1\n01:00,2".into(), PLAIN, "a.dat:2: the column `1` must rise from row to row; past midnight"),
        (format!("{POINTS}105 205 8").into(), PLAIN, "a.dat:7: the point (105, 205) is given twice"),
        (POINTS.replace("115 205", "117.3 205").into(), PLAIN, "put them on an even grid"),
        (CLAW.replace("205 ", "").into(), PLAIN, "line 4: expected the number"),
        (b"CDF\x01".into(), PLAIN, "NetCDF"),
        (geotiff(&[(34264, &[1.0; 16])]), PLAIN, "not along x and y"),
        (geotiff(&[])[..40].into(), PLAIN, "cut off or damaged"),
        (GRID.into(), LEVEL, "leave `column` out"),
        (Vec::new(), PLAIN, "no row of numbers"),
    ] {
        let error = table(bytes, hints).unwrap_err();
        assert!(error.starts_with("a.dat") && error.contains(message), "{error}");
    }
}

#[test]
fn damaged_files_give_an_error_or_a_sound_table() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (original, hints) in [
        (doubles(), UNIT_SQUARE),
        (GRID.into(), PLAIN),
        (SERIES.into(), PLAIN),
        (DATED.into(), PLAIN),
        (CLAW.into(), PLAIN),
        (POINTS.into(), PLAIN),
        (geotiff(&[]), PLAIN),
    ] {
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
