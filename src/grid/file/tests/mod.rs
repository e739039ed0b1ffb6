//! Meshes that Gmsh wrote (see `tests/meshes/generate.py`), read as they are.

mod refusals;
#[path = "../../../../tests/suite/shuffled.rs"]
mod shuffled;

use std::f64::consts::PI;
use std::path::PathBuf;

use glam::DVec2;

use super::*;
use crate::grid::tests::{assert_partitions_agree, assert_watertight, operators, volume};
use crate::grid::{Across, Partition};
use crate::sbp::{equispaced, lagrange};

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/meshes").join(name)
}

fn open(name: &str, sbp: Sbp) -> Grid {
    Grid::from_file(sbp, &path(name), Reading::default()).unwrap()
}

fn text_of(name: &str) -> String {
    fs::read_to_string(path(name)).unwrap()
}

fn from_bytes(bytes: impl AsRef<[u8]>) -> Result<Grid> {
    Grid::unstructured(cubic(), parse(bytes.as_ref())?, Reading::default())
}

fn cubic() -> Sbp {
    Sbp::dgsem(3).unwrap()
}

fn whole(grid: &Grid) -> Partition {
    Partition::new(grid, &[(0..grid.elements()).collect()], 0)
}

/// Checks that two grids have the same elements, in any order, with the same boundary faces.
fn assert_same(a: &Grid, b: &Grid) {
    assert_eq!(a.elements(), b.elements());
    for element in 0..a.elements() {
        let is_same = |&other: &usize| {
            let mut pairs = a.coordinates(element).into_iter().zip(b.coordinates(other));
            pairs.all(|(x, y)| DVec3::from(x).distance(y.into()) < 1e-12)
        };
        let same = (0..b.elements()).find(is_same).expect("the same element");
        for face in 0..2 * a.dimension() {
            // Gmsh's own name for the unnamed group 7 is `PhysicalLine7`.
            let group = |grid: &Grid, element| match grid.across(element, face, 0) {
                Across::Boundary(group) => Some(grid.boundary_names()[group].replace("PhysicalLine", "")),
                _ => None,
            };
            assert_eq!(group(a, element), group(b, same));
        }
    }
}

#[test]
fn element_types_and_node_orders_are_gmshs() {
    for line in text_of("element-types.txt").lines() {
        let number = line.split(' ').next().unwrap().parse().unwrap();
        let kind = Kind::from_gmsh(number).unwrap();
        let checksum = match kind.figure {
            Figure::Quadrilateral | Figure::Hexahedron => {
                crc32fast::hash(format!("{:?}", kind.lattice_order()).as_bytes())
            }
            _ => 0,
        };
        assert_eq!(format!("{number} {} {} {} {checksum}", kind.figure.name(), kind.order, kind.nodes()), line);
    }
}

#[test]
fn every_format_gives_the_same_mesh() {
    for (shape, names) in [("sector", &["7", "inner", "outer"][..]), ("bend", &["ends", "walls"])] {
        let open = |suffix: &str| open(&format!("{shape}{suffix}"), cubic());
        let reference = open(".msh");
        assert_eq!(reference.boundary_names(), names);
        for suffix in ["-binary.msh", "-v2.msh", "-v2-binary.msh", ".inp", "-node-sets.inp"] {
            assert_same(&reference, &open(suffix));
        }
        assert_same(&open("-serendipity.msh"), &open("-serendipity.inp"));
    }
    assert_same(&open("sector.msh", cubic()), &open("sector-partitioned.msh", cubic()));
}

#[test]
fn curved_meshes_are_watertight_with_any_operator_and_have_the_right_volume() {
    let fine = Sbp::dgsem(10).unwrap();
    for (name, order, arcs) in [
        ("sector-order1.msh", 1, 3.0),
        ("sector.msh", 2, 3.0),
        ("sector-serendipity.msh", 2, 3.0),
        ("sector-order3.inp", 3, 3.0),
        ("sector-order4-serendipity.inp", 4, 3.0),
        ("sector-order10.msh", 10, 2.0),
        ("bend.msh", 2, 2.0),
        ("bend-serendipity.msh", 2, 2.0),
        ("bend-order4.msh", 4, 2.0),
        ("bend-order4-serendipity.inp", 4, 2.0),
    ] {
        operators().into_iter().for_each(|sbp| assert_watertight(&open(name, sbp), &[]));
        // The area that one polynomial arc of radius 1 sweeps out. Gmsh places nodes on an arc to about 1e-9.
        let spots = equispaced(order + 1);
        let on_circle = |spot: &f64| DVec2::from_angle(spot * PI / 4.0 / arcs);
        let at = |&xi: &f64| lagrange(&spots, xi).iter().zip(&spots).map(|(b, spot)| b * on_circle(spot)).sum();
        let arc: Vec<DVec2> = fine.nodes.iter().map(at).collect();
        let swept: f64 = (0..fine.len()).map(|l| 0.5 * arc[l].perp_dot(fine.q_times(l, |m| arc[m]))).sum();
        let error = volume(&open(name, fine.clone())) - 3.0 * arcs * swept;
        assert!(error.abs() < 1e-8, "{name}: {error:e}");
    }
}

#[test]
fn groups_have_the_right_faces_and_normals() {
    let grid = open("sector-order10.msh", cubic());
    for node in whole(&grid).boundary {
        let (x, normal) = (DVec3::from(node.position), DVec3::from(node.normal));
        let (distance, outwards) = match grid.boundary_names()[node.group].as_str() {
            "inner" => (x.length() - 1.0, -x),
            "outer" => (x.length() - 2.0, x / 2.0),
            _ => (x.x * x.y, if x.x > x.y { DVec3::NEG_Y } else { DVec3::NEG_X }),
        };
        assert!(distance.abs() < 1e-9 && normal.distance(outwards) < 1e-2, "{node:?}");
    }
}

#[test]
fn periodic_meshes_close_exactly_even_one_element_wide() {
    let squares = ["square.msh", "square-v2-binary.msh", "square-1.msh", "square-2.msh"];
    for name in squares.into_iter().chain(["cube.msh", "cube-v2.msh", "slab.msh"]) {
        for sbp in operators() {
            let grid = open(&format!("periodic-{name}"), sbp);
            assert!(grid.boundary_names().is_empty(), "{name}");
            assert_watertight(&grid, &DVec3::AXES);
            assert!((volume(&grid) - 1.0).abs() < 1e-11, "{name}");
            (1..=3).for_each(|parts| assert_partitions_agree(&grid, parts));
        }
    }
}

#[test]
fn a_periodic_surface_needs_no_group_and_leaves_the_walls_alone() {
    for name in ["periodic-cube-channel.msh", "periodic-cube-partitioned.msh"] {
        let grid = open(name, cubic());
        assert_eq!(grid.boundary_names(), ["walls"]);
        assert_eq!(whole(&grid).boundary.len(), 2 * 2 * 16);
        assert_watertight(&grid, &DVec3::AXES);
    }
}

#[test]
fn a_shuffled_box_is_the_box() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("boîte mélangée.MSH");
    for (seed, elements) in [&[5, 4][..], &[1, 1], &[4, 3, 5], &[2, 1, 2]].into_iter().enumerate() {
        shuffled::write_shuffled_box(&file, elements, seed as u64);
        let grid = Grid::from_file(cubic(), &file, Reading::default()).unwrap();
        assert_eq!(grid.elements(), elements.iter().product::<usize>());
        assert!((volume(&grid) - 1.0).abs() < 1e-14);
        assert_watertight(&grid, &[]);
        (1..=4).for_each(|parts| assert_partitions_agree(&grid, parts));
        for node in whole(&grid).boundary {
            let name = &grid.boundary_names()[node.group];
            let (axis, side) = (usize::from(name.as_bytes()[0] - b'x'), f64::from(name.ends_with("max")));
            assert!((node.position[axis] - side).abs() < 1e-15);
            assert!(DVec3::from(node.normal).distance(DVec3::AXES[axis] * (2.0 * side - 1.0)) < 1e-14);
        }
    }
}

#[test]
fn the_cylinder_mesh_is_as_documented() {
    let grid = open("../../cases/meshes/cylinder.msh", cubic());
    assert_eq!(grid.boundary_names(), ["cylinder", "inflow", "outflow", "sides"]);
    assert!((volume(&grid) - (140.0 - PI / 4.0)).abs() < 1e-4);
    let [low, high] = grid.bounding_box().map(DVec3::from);
    assert!(low.distance(DVec3::new(-4.0, -5.0, 0.0)) + high.distance(DVec3::new(10.0, 5.0, 0.0)) < 1e-13);
    assert_partitions_agree(&grid, 5);
}

#[test]
fn text_as_editors_save_it_gives_the_same_mesh() {
    for (name, comment) in [("sector.msh", "$Comments\nLöhner\n$EndComments\n"), ("sector.inp", "** Löhner\n")] {
        let text = format!("{comment}{}", text_of(name));
        let reference = open(name, cubic());
        let utf16 = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect();
        let variants: [Vec<u8>; 8] = [
            format!("\u{feff}{text}").into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
            text.chars().map(|c| c as u8).collect(),
            text.replace('\n', " \r\n\r\n").into(),
            text.replace(' ', "\t").into(),
            text.trim_end().into(),
            text.to_lowercase().replace("physicalline", "PhysicalLine").into(),
        ];
        variants.iter().for_each(|bytes| assert_same(&reference, &from_bytes(bytes).unwrap()));
    }
}

#[test]
fn reads_big_endian_files() {
    let ints = |values: &[i32]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<u8>>();
    let mut bytes = [b"$MeshFormat\n2.2 1 8\n", &ints(&[1])[..], b"\n$EndMeshFormat\n$Nodes\n4\n"].concat();
    for (tag, point) in (1..).zip([[0.0, 0.0, 5.0], [2.0, 0.0, 5.0], [2.0, 3.0, 5.0], [0.0, 3.0, 5.0]]) {
        bytes.extend(ints(&[tag]).into_iter().chain(point.into_iter().flat_map(f64::to_be_bytes)));
    }
    bytes.extend(b"\n$EndNodes\n$Elements\n5\n");
    bytes.extend(ints(&[3, 1, 0, 9, 1, 2, 3, 4, 1, 4, 1, 1, 8, 1, 2, 2, 8, 2, 3, 3, 8, 3, 4, 4, 8, 4, 1]));
    bytes.extend(b"\n$EndElements\n");
    let grid = from_bytes(bytes).unwrap();
    assert_eq!((grid.element_label(0), grid.boundary_names()), ("element 9".to_owned(), &["8".to_owned()][..]));
    assert_eq!(grid.bounding_box(), [[0.0; 3], [2.0, 3.0, 0.0]]);
}

#[test]
fn abaqus_sets_may_be_generated_nested_or_missing() {
    let text = text_of("sector.inp");
    let bare = &text[..text.find("*ELSET").unwrap()];
    assert_eq!(from_bytes(bare).unwrap().boundary_names(), ["Line1", "Line2", "Line3", "Line4"]);
    let nested = format!("{bare}*Elset, elset=a, generate\n1, 5\n*Elset, elset=b\nLine3, Line4\n");
    assert_eq!(from_bytes(nested).unwrap().boundary_names(), ["a", "b"]);
}

/// HOHQMesh counts the edges there without listing them, and ends each element's corners with its material.
#[test]
fn ism_mm_gives_the_mesh_of_ism_v2() {
    let (text, mut is_corners) = (include_str!("../../../../tests/meshes/half-disc.mesh"), false);
    let mut lines = vec!["ISM-MM".to_string()];
    for (index, line) in text.lines().enumerate().skip(1) {
        let words: Vec<&str> = line.split_whitespace().collect();
        // An element's corners and its flags take turns.
        let is_whole = index > 1 && words.len() == 4 && words.iter().all(|word| word.parse::<u32>().is_ok());
        is_corners ^= is_whole;
        lines.extend(
            (words.len() != 6).then(|| format!("{line} {}", if is_whole && is_corners { "steel" } else { "" })),
        );
    }
    let grid = Grid::from_bytes(cubic(), "materials.mesh".as_ref(), lines.join("\n").as_bytes(), Default::default());
    assert_same(&grid.unwrap(), &open("half-disc.mesh", cubic()));
}

#[test]
fn hohqmesh_s_formats_give_one_curved_mesh_with_its_names() {
    for (shape, halves) in [("half-disc", 1.0), ("quarter-ring", 3.0)] {
        let open = |extension: &str, sbp: Sbp| open(&format!("{shape}.{extension}"), sbp);
        assert_same(&open("mesh", cubic()), &open("inp", cubic()));
        operators().into_iter().for_each(|sbp| assert_watertight(&open("mesh", sbp), &[]));
        let grid = open("inp", Sbp::dgsem(6).unwrap());
        assert!((volume(&grid) / halves - PI / 2.0).abs() < 1e-6, "{}", volume(&grid));
        for node in whole(&grid).boundary {
            let [x, y, z] = node.position;
            let distance = match grid.boundary_names()[node.group].as_str() {
                "arc" => x.hypot(y) - 1.0,
                "base" => y,
                "Left" => x,
                "Bottom" => y.hypot(z) - 1.0,
                "Top" => (y.hypot(z) - 2.0) * (x - 2.0),
                "start" => z,
                name => {
                    assert_eq!(name, "end");
                    y
                }
            };
            assert!(distance.abs() < 1e-5, "{node:?}");
        }
    }
}

#[test]
fn a_shuffled_box_can_be_joined_split_and_warped() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("box.msh");
    for (seed, elements) in [&[3, 2][..], &[1, 1], &[2, 1, 2]].into_iter().enumerate() {
        shuffled::write_shuffled_box(&file, elements, seed as u64);
        let pair = |axis: &&str| [format!("{axis}_min"), format!("{axis}_max")];
        let read = |split: usize, warp: fn([f64; 3]) -> [f64; 3]| {
            let periodic = ["x", "y", "z"][..elements.len()].iter().map(pair).collect();
            Grid::from_file(cubic(), &file, Reading { periodic, has_rest: false, split, warp: Some(Box::new(warp)) })
        };
        for split in 1..=3 {
            let grid = read(split, |[x, y, z]| [x + 0.05 * (2.0 * PI * y).sin(), y, z]).unwrap();
            assert_eq!(grid.elements(), elements.iter().map(|count| count * split).product::<usize>());
            assert!(grid.boundary_names().is_empty() && (volume(&grid) - 1.0).abs() < 1e-13);
            assert_watertight(&grid, &DVec3::AXES);
            assert_partitions_agree(&grid, 1.max(split - 1));
        }
        assert!(read(2, |[x, y, z]| [x * (1.0 + y), y, z]).unwrap_err().to_string().contains("not periodic"));
    }
}
