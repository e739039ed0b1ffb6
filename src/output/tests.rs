use std::f64::consts::PI;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use base64::Engine;
use image::AnimationDecoder;

use super::raster::{Raster, Window};
use super::sample::merge;
use super::slice::{Probe, Segment};
use super::*;
use crate::case::{Format, Output, Picture, Plane, Slice};
use crate::data::Sheet;
use crate::fields::Fields;
use crate::grid::{Grid, Warp};
use crate::sbp::Sbp;
use crate::systems::Euler;
use crate::world::World;
use crate::{ErrorKind, Result};

/// The unit cube, of DGSEM elements of degree 3 or else FD blocks. The warp keeps its outline.
pub(super) fn grid(dimension: usize, fd_nodes: Option<usize>, elements: usize, warped: bool) -> Arc<Grid> {
    let sbp = fd_nodes.map_or(Sbp::dgsem(3), |nodes| Sbp::finite_difference(2, nodes)).unwrap();
    let warp: Warp = Box::new(move |point| {
        let bump: f64 = point[..dimension].iter().map(|x| (PI * x).sin()).product();
        point.map(|x| x + 0.1 * bump)
    });
    let [min, max] = [0.0, 1.0].map(|end| vec![end; dimension]);
    Arc::new(Grid::cuboid(sbp, &min, &max, &vec![elements; dimension], [false; 3], warped.then_some(warp)).unwrap())
}

/// The ring between the radii 1/2 and 1, of four elements.
fn ring() -> Arc<Grid> {
    let warp: Warp = Box::new(|[r, angle, _]| [r * angle.cos(), r * angle.sin(), 0.0]);
    let sbp = Sbp::dgsem(6).unwrap();
    Arc::new(Grid::cuboid(sbp, &[0.5, 0.0], &[1.0, 2.0 * PI], &[1, 4], [false; 3], Some(warp)).unwrap())
}

fn every_grid() -> impl Iterator<Item = Arc<Grid>> {
    let kinds = [(None, false), (None, true), (Some(7), false), (Some(7), true)];
    (1..=3).flat_map(move |dimension| kinds.map(|(fd_nodes, warped)| grid(dimension, fd_nodes, 2, warped)))
}

fn all(grid: &Grid) -> Vec<usize> {
    (0..grid.elements()).collect()
}

/// `rho` as given, a vector, an `alpha` that jumps between 0 and 1, and the element's number.
pub(super) fn fields(grid: &Arc<Grid>, elements: &[usize], rho: impl Fn([f64; 3]) -> f64) -> Fields {
    let mut fields = Fields {
        grid: grid.clone(),
        elements: elements.into(),
        time: 0.0,
        land: None,
        system: Arc::new(Euler::new(1.4)),
        columns: Vec::new(),
    };
    let positions = fields.positions();
    let column =
        |name: &str, value: &dyn Fn(usize) -> f64| (name.to_owned(), (0..positions.len()).map(value).collect());
    fields.columns = vec![
        column("rho", &|node| rho(positions[node])),
        column("v1", &|_| 0.1),
        column("v2", &|node| positions[node][0]),
        column("v3", &|_| 0.0),
        column("p", &|_| 1.0),
        column("alpha", &|node| f64::from((node % grid.element_nodes()).is_multiple_of(3))),
        column("element", &|node| elements[node / grid.element_nodes()] as f64),
    ];
    fields
}

pub(super) fn files(folder: &Path) -> String {
    let mut names: Vec<_> =
        fs::read_dir(folder).unwrap().map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names.join(" ")
}

fn snapshots(folder: &Path, settings: &Output, grid: &Arc<Grid>, earlier: &[f64]) -> Result<Snapshots> {
    let (title, elements) = ("a <b> & \"c\"", all(grid).into());
    let mut snapshots =
        Snapshots::new(folder, title, settings, Arc::new(Euler::new(1.4)), grid.clone(), elements, World::default())?;
    snapshots.continue_after(earlier.into());
    Ok(snapshots)
}

fn linear([x, y, z]: [f64; 3]) -> f64 {
    1.0 + x + 2.0 * y - 3.0 * z
}

/// The table of a slice through `rho`.
fn cut(grid: &Arc<Grid>, from: &[f64], to: &[f64], points: usize, rho: fn([f64; 3]) -> f64) -> Sheet {
    let folder = tempfile::tempdir().unwrap();
    let [from, to] = [from, to].map(|end| &end[..grid.dimension()]);
    let settings = Output { formats: vec![], slices: vec![Slice::new("cut", from, to, points)], ..Output::default() };
    let mut snapshots = snapshots(folder.path(), &settings, grid, &[]).unwrap();
    snapshots.write(fields(grid, &all(grid), rho)).unwrap();
    snapshots.finish().unwrap();
    assert_eq!(files(folder.path()), "slice_cut_0000.csv");
    Sheet::read(&folder.path().join("slice_cut_0000.csv"), &["x"]).unwrap()
}

/// Each pixel's position and value.
fn pixels(fields: &Fields, plane: Option<Plane>) -> Vec<([f64; 3], Option<f64>)> {
    let window = Window::new(&fields.grid, plane).unwrap();
    let samples = Raster::new(&window, &fields.grid, &fields.elements).sample(&fields.grid, fields.get("rho").unwrap());
    let [width, height] = window.pixels.map(|count| count as usize);
    let position = |pixel: usize| {
        let (mut position, size) = ([window.level; 3], window.high - window.low);
        position[window.axes[0]] = window.low.x + size.x * ((pixel % width) as f64 + 0.5) / width as f64;
        position[window.axes[1]] = window.high.y - size.y * ((pixel / width) as f64 + 0.5) / height as f64;
        position
    };
    (0..window.len()).map(position).zip(merge(window.len(), &[samples])).collect()
}

#[test]
fn slices_reproduce_a_linear_field_inside_and_along_the_edge() {
    for grid in every_grid() {
        for (from, to) in [([0.0, 0.1, 0.9], [1.0, 0.8, 0.2]), ([0.0, 1.0, 0.0], [1.0, 1.0, 0.0])] {
            let table = cut(&grid, &from, &to, 25, linear);
            let names: Vec<_> = table.names().collect();
            assert_eq!(
                names,
                [&AXES[..grid.dimension()], &["rho", "v1", "v2", "v3", "p", "alpha", "element"]].concat()
            );
            let [x, y, z] = AXES.map(|axis| table.column(axis).unwrap_or(vec![0.0; 25]));
            for (point, rho) in table.column("rho").unwrap().into_iter().enumerate() {
                assert_eq!(x[point], (point as f64 + 0.5) / 25.0);
                assert!((rho - linear([x[point], y[point], z[point]])).abs() < 1e-13, "{grid:?} at {point}: {rho}");
            }
            assert_eq!(table.column("v1").unwrap(), [0.1; 25]);
            assert!(table.column("alpha").unwrap().iter().all(|alpha| (0.0..=1.0).contains(alpha)));
        }
    }
}

#[test]
fn slices_do_not_overshoot_a_jump_and_keep_smooth_extrema() {
    for degree in [3, 4, 7] {
        let mesh = |elements: usize| {
            Arc::new(
                Grid::cuboid(Sbp::dgsem(degree).unwrap(), &[0.0; 2], &[1.0; 2], &[elements; 2], [false; 3], None)
                    .unwrap(),
            )
        };
        let (from, to) = ([0.0, 0.1], [1.0, 0.8]);
        let jumps: [fn([f64; 3]) -> f64; 2] = [
            |[x, y, _]| if x + 0.3 * y < 0.6 { 1.1 } else { 1.0 },
            |[x, ..]| 1.0 + (1e3 * (x - 0.39)).clamp(0.0, 200.0).powi(2),
        ];
        let [weak, strong] = jumps.map(|jump| cut(&mesh(3), &from, &to, 400, jump).column("rho").unwrap());
        assert!(weak.iter().all(|rho| (1.0..=1.1).contains(rho)), "degree {degree}");
        assert!(strong.iter().all(|&rho| rho > 0.66), "degree {degree}");

        let wave = |[x, y, _]: [f64; 3]| 1.0 + 0.9 * (2.0 * PI * x + 0.3).sin() * (PI * (y - 0.33)).cos();
        let table = cut(&mesh(8), &from, &to, 400, wave);
        let [x, y, rho] = ["x", "y", "rho"].map(|name| table.column(name).unwrap());
        let error = (0..400).map(|k| (rho[k] - wave([x[k], y[k], 0.0])).abs()).fold(0.0, f64::max);
        assert!(error < [2e-4, 1e-5, 1e-9][[3, 4, 7].binary_search(&degree).unwrap()], "degree {degree}: {error:e}");
    }
}

#[test]
fn slices_follow_the_polynomial_of_dgsem_and_the_chord_of_finite_differences() {
    let cubic =
        |fd_nodes| cut(&grid(1, fd_nodes, 1, false), &[0.0], &[1.0], 2, |[x, ..]| 1.0 + x.powi(3)).column("rho");
    assert!((cubic(None).unwrap()[0] - 65.0 / 64.0).abs() < 1e-15);
    assert!((cubic(Some(3)).unwrap()[0] - 17.0 / 16.0).abs() < 1e-15);
}

#[test]
fn holes_are_blank_and_round() {
    let (grid, inside) = (ring(), |radius: f64| (0.5..1.0).contains(&radius));
    let table = cut(&grid, &[-1.2, -0.9], &[1.2, 0.9], 60, linear);
    let [x, y, rho] = ["x", "y", "rho"].map(|name| table.column(name).unwrap());
    assert!((0..60).all(|point| rho[point].is_finite() == inside(x[point].hypot(y[point]))));
    for ([x, y, _], value) in pixels(&fields(&grid, &all(&grid), linear), None) {
        // A third of a pixel.
        let [near, far] = [-1e-3, 1e-3].map(|shift| inside(x.hypot(y) + shift));
        assert!(near != far || value.is_some() == near, "at {x}, {y}");
    }
}

#[test]
fn every_pixel_shows_the_value_at_its_position() {
    for grid in every_grid().filter(|grid| grid.dimension() > 1) {
        let fields = fields(&grid, &all(&grid), linear);
        let planes = [None, Some(Plane::X(0.37)), Some(Plane::Y(1.0))];
        for &plane in &planes[..if grid.dimension() == 3 { 3 } else { 1 }] {
            // On a curved mesh the field is not linear between nodes: h²/8 times a second derivative of up to 6.
            let tolerance = if grid.uniform_widths().is_some() { 1e-6 } else { 0.05 * 6.0 / 8.0 };
            for (position, value) in pixels(&fields, plane) {
                let close = value.is_some_and(|value| (value - linear(position)).abs() < tolerance);
                assert!(close, "{grid:?} at {position:?}: {value:?}");
            }
        }
    }
}

#[test]
fn a_jump_does_not_overshoot() {
    let grid = grid(2, None, 3, true);
    let pixels = pixels(&fields(&grid, &all(&grid), |[x, y, _]| f64::from(x + y > 0.9)), None);
    assert!(pixels.iter().all(|(_, value)| (0.0..=1.0).contains(&value.unwrap())));
}

#[test]
fn samples_do_not_depend_on_the_ranks() {
    for grid in [grid(2, None, 2, false), grid(3, None, 2, false), grid(3, Some(5), 2, true)] {
        // The slice, and the plane of the 3D box, run along faces.
        let dimension = grid.dimension();
        let slice = Slice::new("cut", &[0.0, 0.5, 0.5][..dimension], &[1.0, 0.5, 0.5][..dimension], 9);
        let (segment, window) = (Segment::new(&slice, &grid).unwrap(), Window::new(&grid, None).unwrap());
        let sample = |ranks: usize| {
            let (mut points, mut pixels) = (Vec::new(), Vec::new());
            for rank in 0..ranks {
                let elements: Vec<_> = all(&grid).into_iter().rev().skip(rank).step_by(ranks).collect();
                let fields = fields(&grid, &elements, linear);
                let values = fields.get("element").unwrap();
                points.push(
                    Probe::new(segment, &grid, &elements).sample(&grid, &Euler::new(1.4), &[values; 6]).remove(0),
                );
                pixels.push(Raster::new(&window, &grid, &elements).sample(&grid, values));
            }
            (merge(9, &points), merge(window.len(), &pixels))
        };
        let single = sample(1);
        assert!(single == sample(3) && single == sample(5));
        assert!(grid.uniform_widths().is_none() || single.0 == [0, 0, 0, 0, 0, 1, 1, 1, 1].map(|e| Some(e.into())));
    }
}

#[test]
fn impossible_settings_are_refused() {
    let slice = |y| Output { slices: vec![Slice::new("cut", &[0.0, y], &[0.4, y], 8)], ..Output::default() };
    let plane = |z| Output { plane: Some(Plane::Z(z)), ..Output::default() };
    let (square, cube) = (grid(2, None, 2, false), grid(3, None, 2, true));
    for (grid, settings, message) in [
        (&square, slice(1.001), "no point inside the mesh, which spans x from 0 to 1, y from 0 to 1"),
        (&ring(), slice(0.0), "no point inside the mesh"),
        (&cube, slice(0.5), "needs 3 coordinates"),
        (&cube, plane(1.01), "z = 1.01 misses the mesh"),
        (&square, plane(0.0), "is for 3D meshes"),
    ] {
        let error = snapshots(Path::new("unused"), &settings, grid, &[]).err().expect(message);
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains(message), "{error}");
    }
}

#[test]
fn a_resumed_run_continues_the_series() {
    let (root, grid) = (tempfile::tempdir().unwrap(), grid(1, None, 4, false));
    let folder = root.path().join("run");
    let settings = Output {
        formats: vec![Format::Gif, Format::Vtu],
        pictures: Some(vec![Picture::new("rho")]),
        ..Output::default()
    };
    let mut first = snapshots(&folder, &settings, &grid, &[]).unwrap();
    assert!(!folder.exists());
    first.write(fields(&grid, &all(&grid), linear)).unwrap();
    drop(first);
    fs::write(folder.join("solution_0000.vtu"), "kept").unwrap();

    let mut second = snapshots(&folder, &settings, &grid, &[0.0]).unwrap();
    second.write(Fields { time: 0.25, ..fields(&grid, &all(&grid), |_| 2.0) }).unwrap();
    assert_eq!(second.times(), [0.0, 0.25]);
    second.finish().unwrap();
    assert_eq!(files(&folder), "rho.gif rho_0000.png rho_0001.png solution.pvd solution_0000.vtu solution_0001.vtu");
    assert_eq!(fs::read(folder.join("solution_0000.vtu")).unwrap(), b"kept");
    assert_eq!(fs::read_to_string(folder.join("solution.pvd")).unwrap().matches("<DataSet").count(), 2);

    let gif = std::io::Cursor::new(fs::read(folder.join("rho.gif")).unwrap());
    let frames = image::codecs::gif::GifDecoder::new(gif).unwrap().into_frames().collect_frames().unwrap();
    assert_eq!(frames.len(), 2);
    for (index, frame) in frames.iter().enumerate() {
        assert!(*frame.buffer() == image::open(folder.join(numbered("rho", index, "png"))).unwrap().into_rgba8());
    }
}

#[test]
fn a_failed_write_is_reported() {
    let (folder, grid) = (tempfile::tempdir().unwrap(), grid(1, None, 2, false));
    fs::create_dir(folder.path().join("alpha_0000.png")).unwrap();
    let mut snapshots = snapshots(folder.path(), &Output::default(), &grid, &[]).unwrap();
    snapshots.write(fields(&grid, &all(&grid), linear)).unwrap();
    let error = snapshots.flush().unwrap_err();
    assert!(error.kind() == ErrorKind::Run && error.to_string().contains("alpha_0000.png"), "{error}");
}

#[test]
fn pictures_colour_values_by_their_scale() {
    let (folder, grid) = (tempfile::tempdir().unwrap(), grid(2, None, 2, false));
    let path = folder.path().join("picture.png");
    let centre = |value: f64, log, range| {
        let (fields, settings) = (
            fields(&grid, &all(&grid), |_| value),
            Picture { field: "rho".into(), log, range, elements: false, mirrored: false },
        );
        picture(&path, &fields, &settings, None, "", &World::default()).unwrap();
        let image = image::open(&path).unwrap().into_rgb8();
        image[(image.width() / 2, image.height() / 2)].0
    };
    let viridis = |shade| colorous::VIRIDIS.eval_rational(shade, 240).into_array();
    assert_eq!(centre(3.0, false, None), viridis(120));
    assert_eq!(centre(3.0, false, Some([0.0, 1.0])), viridis(239));
    assert_eq!(centre(10.0, true, Some([1.0, 1e4])), viridis(60));
    assert_eq!(centre(-1.0, true, Some([1.0, 1e4])), [170; 3]);
    assert_eq!(centre(f64::NAN, false, None), [170; 3]);
}

#[test]
fn vtu_holds_subcells_values_and_vectors() {
    let grid = grid(2, Some(3), 2, false);
    let mut fields = fields(&grid, &[3, 0], linear);
    fields.columns[4].0 = "a<\"&".into();
    let mut bytes = Vec::new();
    vtk::write_piece(&mut bytes, &fields, "</VTKFile> é").unwrap();
    let text = String::from_utf8(bytes).unwrap();
    let array = |name: &str| {
        let line = text.lines().find(|line| line.contains(&format!("Name=\"{name}\""))).unwrap();
        let mut bytes = base64::prelude::BASE64_STANDARD.decode(line.split(['<', '>']).nth(2).unwrap()).unwrap();
        let data = bytes.split_off(8);
        assert_eq!(bytes, (data.len() as u64).to_ne_bytes());
        data
    };
    assert_eq!(array("rho"), bytemuck::cast_slice::<_, u8>(fields.get("rho").unwrap()));
    assert_eq!(array("Points"), bytemuck::cast_slice::<_, u8>(&fields.positions()));
    assert_eq!(array("v")[..24], *bytemuck::bytes_of(&[0.1f64, 0.5, 0.0]));
    assert_eq!(array("connectivity")[48..80], *bytemuck::bytes_of(&[4, 5, 8, 7, 9, 10, 13, 12]));
    assert_eq!(array("types"), [9; 8]);
    assert_eq!(array("a&lt;&quot;&amp;").len(), 18 * 8);
    assert_eq!(array("Title"), "</VTKFile> é\0".as_bytes());
}
