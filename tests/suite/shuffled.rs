//! A box as a mesh file whose numbering has nothing in common with the box's.

use std::fs;
use std::path::Path;

/// Gmsh's order of the corners of a hexahedron. Those of a line and a quadrilateral are the first two and four.
const CORNERS: [[usize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
const GROUPS: [&str; 6] = ["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"];

/// Writes the 2D or 3D unit box in `.msh` format 2.2, with the groups `x_min`, `x_max`, …. Nodes and elements are
/// renumbered at random, and each element is rotated or mirrored at random.
pub fn write_shuffled_box(path: &Path, elements: &[usize], seed: u64) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let dimension = elements.len();
    let (face_type, cell_type) = if dimension == 2 { (1, 3) } else { (3, 5) };
    let counts = [0, 1, 2].map(|d| elements.get(d).copied().unwrap_or(1));
    let points = [0, 1, 2].map(|d| elements.get(d).map_or(1, |count| count + 1));
    let indices = |i: usize, [nx, ny, _]: [usize; 3]| [i % nx, i / nx % ny, i / (nx * ny)];

    let mut tags: Vec<usize> = (1..=points.iter().product()).collect();
    rng.shuffle(&mut tags);
    let node = |(i, tag): (usize, &usize)| {
        let [x, y, z] = [0, 1, 2].map(|d| indices(i, points)[d] as f64 / counts[d] as f64);
        format!("{tag} {x} {y} {z}")
    };
    let mut nodes: Vec<String> = tags.iter().enumerate().map(node).collect();
    rng.shuffle(&mut nodes);

    // The nodes of the element or face that spans `axes` from the point `start`, in a random orientation.
    let mut corners = |start: [usize; 3], mut axes: Vec<usize>| {
        rng.shuffle(&mut axes);
        let flips = [(); 3].map(|()| rng.usize(0..2));
        let tag = |corner: &[usize; 3]| {
            let mut at = start;
            axes.iter().enumerate().for_each(|(i, &axis)| at[axis] += corner[i] ^ flips[i]);
            tags[at[0] + points[0] * (at[1] + points[1] * at[2])].to_string()
        };
        CORNERS[..1 << axes.len()].iter().map(tag).collect::<Vec<_>>().join(" ")
    };
    let mut records = Vec::new();
    for start in (0..counts.iter().product()).map(|element| indices(element, counts)) {
        records.push(format!("{cell_type} 2 10 1 {}", corners(start, (0..dimension).collect())));
        for (axis, side) in (0..2 * dimension).map(|face| (face / 2, face % 2)) {
            if start[axis] == side * (counts[axis] - 1) {
                let (mut start, group) = (start, 2 * axis + side + 1);
                start[axis] += side;
                let nodes = corners(start, (0..dimension).filter(|&d| d != axis).collect());
                records.push(format!("{face_type} 2 {group} {group} {nodes}"));
            }
        }
    }
    rng.shuffle(&mut records);

    let names = (0..2 * dimension).map(|face| format!("{} {} \"{}\"", dimension - 1, face + 1, GROUPS[face])).collect();
    let records = records.iter().zip(1..).map(|(record, tag)| format!("{tag} {record}")).collect();
    let section =
        |(name, lines): (&str, Vec<String>)| format!("${name}\n{}\n{}\n$End{name}\n", lines.len(), lines.join("\n"));
    let sections = [("PhysicalNames", names), ("Nodes", nodes), ("Elements", records)].map(section).concat();
    fs::write(path, format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{sections}")).unwrap();
}
