//! Gmsh's element types, and the order of their nodes.

use std::array;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::grid) enum Figure {
    Point,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Prism,
    Pyramid,
    Hexahedron,
}

impl Figure {
    pub fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Triangle | Self::Quadrilateral => 2,
            Self::Tetrahedron | Self::Prism | Self::Pyramid | Self::Hexahedron => 3,
        }
    }

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::grid) struct Kind {
    pub figure: Figure,
    pub order: u8,
    /// Whether all nodes lie on the edges. False at order 1.
    pub serendipity: bool,
}

/// Gmsh's type numbers: of the complete elements from order 1, and of the serendipity ones from order 2.
const TYPES: [(Figure, &[i64], &[i64]); 8] = [
    (Figure::Point, &[15], &[]),
    (Figure::Line, &[1, 8, 26, 27, 28, 62, 63, 64, 65, 66], &[]),
    (Figure::Quadrilateral, &[3, 10, 36, 37, 38, 47, 48, 49, 50, 51], &[16, 39, 40, 41, 57, 58, 59, 60, 61]),
    (Figure::Hexahedron, &[5, 12, 92, 93, 94, 95, 96, 97, 98], &[17, 99, 100, 101, 102, 103, 104, 105]),
    (Figure::Triangle, &[2, 9, 21, 23, 25, 42, 43, 44, 45, 46], &[9, 20, 22, 24, 52, 53, 54, 55, 56]),
    (Figure::Tetrahedron, &[4, 11, 29, 30, 31, 71, 72, 73, 74, 75], &[11, 137, 32, 33, 79, 80, 81, 82, 83]),
    (Figure::Prism, &[6, 13, 90, 91], &[18]),
    (Figure::Pyramid, &[7, 14, 118, 119, 120, 121, 122, 123, 124], &[19, 125, 126, 127, 128, 129, 130, 131]),
];

const CORNERS: [[i32; 3]; 8] = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
const QUADRILATERAL_EDGES: [[usize; 2]; 4] = [[0, 1], [1, 2], [2, 3], [3, 0]];
const HEXAHEDRON_EDGES: [[usize; 2]; 12] =
    [[0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7]];
/// Each face's first corner, and the corners at the end of its two axes.
const HEXAHEDRON_FACES: [[usize; 3]; 6] = [[0, 3, 1], [0, 1, 4], [0, 4, 3], [1, 2, 5], [2, 3, 6], [4, 5, 7]];

impl Kind {
    /// Every kind with its Gmsh type number; for each figure the complete ones come first.
    pub fn all() -> impl Iterator<Item = (i64, Self)> {
        TYPES.into_iter().flat_map(|(figure, complete, incomplete)| {
            let family = move |numbers: &'static [i64], first: u8, serendipity| {
                numbers.iter().zip(first..).map(move |(&number, order)| (number, Self { figure, order, serendipity }))
            };
            family(complete, 1, false).chain(family(incomplete, 2, true))
        })
    }

    pub fn from_gmsh(number: i64) -> Option<Self> {
        Self::all().find(|&(known, _)| known == number).map(|(_, kind)| kind)
    }

    pub fn nodes(self) -> usize {
        let n = usize::from(self.order) + 1;
        let (corners, edges, complete) = match self.figure {
            Figure::Point => (1, 0, 1),
            Figure::Line => (2, 1, n),
            Figure::Triangle => (3, 3, n * (n + 1) / 2),
            Figure::Quadrilateral => (4, 4, n * n),
            Figure::Tetrahedron => (4, 6, n * (n + 1) * (n + 2) / 6),
            Figure::Prism => (6, 9, n * n * (n + 1) / 2),
            Figure::Pyramid => (5, 8, n * (n + 1) * (2 * n + 1) / 6),
            Figure::Hexahedron => (8, 12, n * n * n),
        };
        if self.serendipity { corners + edges * (n - 2) } else { complete }
    }

    /// Where each node of a quadrilateral or hexahedron sits in the lattice of `order + 1` points per direction.
    pub fn lattice_order(self) -> Vec<usize> {
        let order = i32::from(self.order);
        let index = |[i, j, k]: [i32; 3]| (i + (order + 1) * (j + (order + 1) * k)) as usize;
        numbering(self.figure.dimension(), order).into_iter().take(self.nodes()).map(index).collect()
    }
}

/// Gmsh numbers the corners, then the inside of each edge, of each face and of the volume. The inside of a face or
/// volume is numbered like an element that is two orders lower.
fn numbering(dimension: usize, order: i32) -> Vec<[i32; 3]> {
    if order <= 0 {
        return if order == 0 { vec![[0; 3]] } else { Vec::new() };
    }
    let point = |[from, a, b]: [usize; 3], i: i32, j: i32| -> [i32; 3] {
        let [from, a, b] = [from, a, b].map(|corner| CORNERS[corner]);
        array::from_fn(|d| order * from[d] + i * (a[d] - from[d]) + j * (b[d] - from[d]))
    };
    let (edges, faces): (&[[usize; 2]], &[[usize; 3]]) =
        if dimension == 2 { (&QUADRILATERAL_EDGES, &[[0, 1, 3]]) } else { (&HEXAHEDRON_EDGES, &HEXAHEDRON_FACES) };
    let mut points: Vec<_> = CORNERS[..1 << dimension].iter().map(|corner| corner.map(|c| c * order)).collect();
    for &[from, to] in edges {
        points.extend((1..order).map(|i| point([from, to, to], i, 0)));
    }
    let inside = numbering(2, order - 2);
    for &face in faces {
        points.extend(inside.iter().map(|&[i, j, _]| point(face, i + 1, j + 1)));
    }
    if dimension == 3 {
        points.extend(numbering(3, order - 2).into_iter().map(|point| point.map(|c| c + 1)));
    }
    points
}
