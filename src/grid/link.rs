//! How the faces of elements meet.

/// What lies behind a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Link {
    Face {
        element: usize,
        face: usize,
        orientation: Orientation,
    },
    Boundary(usize),
    /// Faces of another level.
    Mortar,
}

/// One of the eight symmetries of a square, which takes a face's node numbering to its neighbour's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Orientation {
    /// Whether the two face indices change places. This comes first.
    pub swap: bool,
    /// Whether each index then runs backwards.
    pub reverse: [bool; 2],
}

impl Orientation {
    pub fn all() -> impl Iterator<Item = Self> {
        (0..8).map(|bits| Self { swap: bits & 4 != 0, reverse: [bits & 1 != 0, bits & 2 != 0] })
    }

    pub fn inverse(self) -> Self {
        let [a, b] = self.reverse;
        Self { swap: self.swap, reverse: if self.swap { [b, a] } else { [a, b] } }
    }

    /// Whether this is a reflection rather than a rotation.
    pub fn mirrors(self) -> bool {
        self.swap ^ self.reverse[0] ^ self.reverse[1]
    }

    /// The neighbour's number for face node `k`, with `n` nodes per direction.
    pub fn apply(self, n: usize, k: usize) -> usize {
        if self == Self::default() {
            return k;
        }
        let indices = if self.swap { [k / n, k % n] } else { [k % n, k / n] };
        let [a, b] = [0, 1].map(|i| if self.reverse[i] { n - 1 - indices[i] } else { indices[i] });
        a + n * b
    }
}

/// The index, in an element with `n` nodes per direction, of node `k` of `face`.
pub(super) fn face_node(n: usize, face: usize, k: usize) -> usize {
    let end = face % 2 * (n - 1);
    match face / 2 {
        0 => end + n * k,
        1 => k % n + n * (end + n * (k / n)),
        _ => k + n * n * end,
    }
}
