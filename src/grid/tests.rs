//! Tests of boxes, and the checks that every grid must pass.

use std::f64::consts::TAU;

use super::*;

pub(super) fn operators() -> [Sbp; 3] {
    [Sbp::dgsem(1).unwrap(), Sbp::dgsem(4).unwrap(), Sbp::finite_difference(3, 9).unwrap()]
}

pub(super) fn volume(grid: &Grid) -> f64 {
    (0..grid.elements()).map(|element| grid.masses(element).iter().sum::<f64>()).sum()
}

/// Checks the metric identities, and that neighbours agree on nodes and normals. Coincident nodes may differ by one
/// of the `periods`.
pub(super) fn assert_watertight(grid: &Grid, periods: &[DVec3]) {
    let (n, dimension) = (grid.sbp.len(), grid.dimension());
    let all: Vec<_> = (0..grid.elements()).map(|e| (grid.coordinates(e), grid.metrics(e))).collect();
    let outward = |element: usize, face: usize, node: usize| {
        DVec3::from(all[element].1.ja[node][face / 2]) * if face % 2 == 1 { 1.0 } else { -1.0 }
    };
    for (element, (positions, metrics)) in all.iter().enumerate() {
        let tolerance = 2e-13 * metrics.ja.iter().flatten().flatten().fold(0.0, |a: f64, b| a.max(b.abs()));
        for node in 0..grid.element_nodes() {
            // The normals of a subcell, times the areas of its faces, add up to zero.
            let through = |d: usize| {
                let l = node / grid.stride(d) % n;
                let low = if l == 0 { metrics.ja[node][d] } else { metrics.normals[node - grid.stride(d)][d] };
                (DVec3::from(metrics.normals[node][d]) - DVec3::from(low)) * grid.sbp.weights[0] / grid.sbp.weights[l]
            };
            assert!((0..dimension).map(through).sum::<DVec3>().length() < tolerance);
        }
        for (face, k) in (0..2 * dimension).flat_map(|face| (0..grid.face_nodes()).map(move |k| (face, k))) {
            let Across::Node { element: other, node: facing } = grid.across(element, face, k) else { continue };
            let Link::Face { face: opposite, orientation, .. } = grid.link(element, face) else { unreachable!() };
            let node = grid.face_node(face, k);
            assert_eq!(grid.across(other, opposite, orientation.apply(n, k)), Across::Node { element, node });
            let gap = DVec3::from(positions[node]) - DVec3::from(all[other].0[facing]);
            let is_period = |&period: &DVec3| gap.distance(period).min(gap.distance(-period)) < 1e-14;
            assert!(gap.length() < 1e-14 || periods.iter().any(is_period), "{gap}");
            let mismatch = (outward(element, face, node) + outward(other, opposite, facing)).length();
            assert!(mismatch < tolerance, "{mismatch:e} against {tolerance:e}");
        }
    }
}

/// Checks that a halo exchange of node numbers delivers what `across` says.
pub(super) fn assert_partitions_agree(grid: &Grid, count: usize) {
    let parts = grid.split(&(0..grid.elements()).collect::<Vec<_>>(), count);
    let partitions = Partition::all(grid, &parts, 0..count);
    let (size, faces, face_nodes) = (grid.element_nodes(), 2 * grid.dimension(), grid.face_nodes());
    let global = |partition: &Partition, node: usize| Across::Node {
        element: partition.elements[node / size],
        node: node % size,
    };
    for (index, partition) in partitions.iter().enumerate() {
        assert_eq!(Partition::new(grid, &parts, index).outer, partition.outer);
        let mut values: Vec<_> = (0..partition.nodes()).map(|node| global(partition, node)).collect();
        values.extend(partition.boundary.iter().map(|ghost| Across::Boundary(ghost.group)));
        for halo in &partition.halos {
            assert_eq!(partition.nodes() + halo.ghosts.start, values.len());
            let peer = &partitions[halo.peer];
            let reply = peer.halos.iter().find(|halo| halo.peer == index).unwrap();
            values.extend(reply.send.iter().map(|&node| global(peer, node as usize)));
        }
        assert_eq!(values.len(), partition.nodes() + partition.ghosts());
        for (slot, &outer) in partition.outer.iter().enumerate() {
            let element = partition.elements[slot / face_nodes / faces];
            assert_eq!(values[outer as usize], grid.across(element, slot / face_nodes % faces, slot % face_nodes));
        }
    }
}

fn unit_box(sbp: Sbp, elements: &[usize], periodic: [bool; 3], warp: Option<Warp>) -> crate::Result<Grid> {
    let dimension = elements.len();
    Grid::cuboid(sbp, &[0.0; 3][..dimension], &[1.0; 3][..dimension], elements, periodic, warp)
}

fn wavy() -> Option<Warp> {
    let wave = |a: f64, b: f64| 0.04 * (TAU * a).sin() * (TAU * b).cos();
    Some(Box::new(move |[x, y, z]| [x + wave(y, z) + wave(x, y), y + wave(z, x) + wave(x, z), z + wave(x, y)]))
}

#[test]
fn warped_boxes_are_watertight_and_keep_their_volume() {
    for sbp in operators() {
        for elements in [&[5][..], &[3, 4], &[1, 2], &[3, 2, 1]] {
            let grid = unit_box(sbp.clone(), elements, [true; 3], wavy()).unwrap();
            assert_watertight(&grid, &DVec3::AXES);
            // In 3D the quadrature of J is not exact.
            assert!((volume(&grid) - 1.0).abs() < if elements.len() == 3 { 1e-2 } else { 1e-14 });
        }
    }
}

#[test]
fn the_identity_warp_gives_the_cartesian_metrics() {
    for dimension in 1..=3 {
        let (min, max, elements) =
            (&[-1.0, 0.0, 2.0][..dimension], &[1.0, 0.3, 7.0][..dimension], &[2, 3, 4][..dimension]);
        let build = |warp| Grid::cuboid(Sbp::dgsem(3).unwrap(), min, max, elements, [false; 3], warp).unwrap();
        let (plain, warped) = (build(None), build(Some(Box::new(|x| x))));
        assert_eq!(plain.bounding_box(), warped.bounding_box());
        assert_eq!(plain.uniform_widths().unwrap()[..2], [1.0, if dimension > 1 { 0.3 / 3.0 } else { 1.0 }]);
        let flat = |grid: &Grid| {
            let Metrics { jacobian, ja, normals, .. } = grid.metrics(1);
            [&jacobian, ja.as_flattened().as_flattened(), normals.as_flattened().as_flattened(), &grid.masses(1)]
                .concat()
        };
        assert!(flat(&plain).iter().zip(flat(&warped)).all(|(a, b)| (a - b).abs() < 1e-14));
    }
}

#[test]
fn boundary_nodes_lie_on_their_named_face_and_point_outwards() {
    let grid = unit_box(Sbp::dgsem(2).unwrap(), &[2, 3, 1], [false, true, false], None).unwrap();
    assert_eq!(grid.boundary_names(), ["x_min", "x_max", "z_min", "z_max"]);
    let partition = Partition::new(&grid, &[(0..6).collect()], 0);
    assert_eq!(partition.ghosts(), 2 * (3 + 6) * 9);
    for BoundaryNode { inner, group, position, normal, .. } in partition.boundary {
        let (axis, side) = (group / 2 * 2, (group % 2) as f64);
        assert_eq!(position, grid.coordinates(inner as usize / 27)[inner as usize % 27]);
        assert_eq!(position[axis], side);
        assert_eq!(DVec3::from(normal), DVec3::AXES[axis] * (2.0 * side - 1.0));
    }
}

#[test]
fn halos_deliver_the_coincident_nodes() {
    for elements in [&[7][..], &[5, 4], &[2, 1], &[3, 2, 3]] {
        let grid = unit_box(Sbp::dgsem(2).unwrap(), elements, [true, false, true], None).unwrap();
        (1..=5).for_each(|count| assert_partitions_agree(&grid, count));
    }
}

#[test]
fn parts_are_even_and_compact() {
    let grid = unit_box(Sbp::dgsem(1).unwrap(), &[16, 16], [true; 3], None).unwrap();
    let all: Vec<usize> = (0..256).collect();
    for count in [1, 3, 7, 16, 300] {
        let parts = grid.split(&all, count);
        assert_eq!(parts.len(), count);
        assert!(parts.iter().all(|part| part.is_sorted() && (256 / count..=256 / count + 1).contains(&part.len())));
        let mut joined = parts.concat();
        joined.sort_unstable();
        assert_eq!(joined, all);
    }
    assert!(Partition::all(&grid, &grid.split(&all, 16), 0..16).iter().all(|square| square.ghosts() == 4 * 4 * 2));
}

#[test]
fn refuses_bad_boxes_and_warps() {
    let sbp = || Sbp::dgsem(3).unwrap();
    let warped = |periodic, warp: Warp| unit_box(sbp(), &[4, 4], [periodic; 3], Some(warp));
    for (result, expected) in [
        (warped(false, Box::new(|[x, y, z]| [x * (1.2 - x), y, z])), "element (2, 0) has a non-positive Jacobian"),
        (warped(false, Box::new(|[x, y, z]| [x, (y - 0.5).sqrt(), z])), "element (0, 0) has a node at (0.0, NaN)"),
        (warped(true, Box::new(|[x, y, z]| [x, y * (1.0 + x), z])), "not periodic in x"),
        (warped(true, Box::new(|[x, y, z]| [x.ln(), y, z])), "not finite"),
        (unit_box(sbp(), &[4, 0], [true; 3], None), "at least one element in y"),
        (unit_box(sbp(), &[usize::MAX; 3], [true; 3], None), "the limits are"),
        (Grid::cuboid(sbp(), &[1.0], &[1.0], &[4], [true; 3], None), "x runs from 1.0 to 1.0"),
        (Grid::cuboid(sbp(), &[0.0], &[1.0, 1.0], &[4], [true; 3], None), "have 1, 2 and 1"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_box_is_cartesian_if_its_warp_leaves_each_element_a_box() {
    let grid = |warp: fn([f64; 3]) -> [f64; 3]| {
        Grid::cuboid(Sbp::dgsem(3).unwrap(), &[0.0, 0.0], &[1.0, 1.0], &[4, 2], [false; 3], Some(Box::new(warp)))
            .unwrap()
    };
    let graded = grid(|[x, y, z]| [x + 2.0 * (x - 0.5).max(0.0), 1e3 + 0.1 * y, z]);
    assert_eq!([0, 1, 2, 7].map(|element| graded.widths(element).unwrap()[0]), [0.25, 0.25, 0.75, 0.75]);
    assert!(graded.uniform_widths().is_none());
    assert!(!grid(|[x, y, z]| [x + 2.0 * (x - 0.4).max(0.0), y, z]).is_cartesian(), "a kink within an element");
    assert!(!grid(|[x, y, z]| [x + 1e-11 * x * x, y, z]).is_cartesian());
    assert!(!grid(|[x, y, z]| [x + 1e-11 * y, y, z]).is_cartesian());
    assert!(!grid(|[x, y, z]| [-x, -y, z]).is_cartesian(), "turned about");
}
