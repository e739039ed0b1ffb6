//! The list of the faces that have a pass of their own: see [`Pass::ListedFluxes`](crate::scheme::Pass::ListedFluxes).

use std::ops::Range;

use super::layout::Layout;
use super::mortars::Mortars;
use super::place::{Pack, Place, Slots};
use crate::grid::Partition;

/// The nodes of listed faces. They are numbered by *entry*, which is also their slot in the field of their fluxes. The
/// mortars' come first.
#[derive(Default)]
pub struct ListedFaces {
    /// The boundary's packs, in pairs that could be the lower and the upper ends of one bundle of lines.
    pub lines: Vec<ListedLines>,
    /// Per direction and bundle, the items of the lines' lower and upper ends. It is empty if no face is listed.
    ends: Vec<Vec<[Range<u32>; 2]>>,
    /// The lane of a line in its bundle, and its entry.
    items: Vec<(u8, u32)>,
    /// The entry of each ghost beyond a listed face.
    pub entries: Vec<u32>,
    pub packs: usize,
}

/// Up to two packs of one direction, by their side.
pub struct ListedLines {
    pub direction: usize,
    pub ends: [Option<ListedPack>; 2],
}

/// A register's worth of entries, all on the same side of their elements. Spare lanes repeat the last.
pub struct ListedPack {
    pub pack: Pack,
    /// The end node and the point beyond it.
    pub points: [Slots; 2],
    /// If asked for, the same two of the lines on either side, for each other direction.
    pub beside: Vec<[[Slots; 2]; 2]>,
}

impl ListedFaces {
    pub fn new(layout: &Layout, partition: &Partition, mortars: &Mortars, with_beside: bool) -> Self {
        let mut listed =
            Self { entries: vec![0; partition.listed()], packs: mortars.ghosts().len(), ..Self::default() };
        for ((pack, ghosts), lane) in
            mortars.ghosts().enumerate().flat_map(|own| (0..layout.width).map(move |lane| (own, lane)))
        {
            let ghost = layout.ghost(ghosts.slot(layout.width, lane)).expect("it is a ghost");
            listed.entries[ghost] = Pack(pack).slot(layout.width, lane) as u32;
        }
        for direction in (0..layout.dimension).filter(|_| partition.listed() > 0) {
            listed.ends.push(vec![[0..0, 0..0]; layout.bundles()]);
            let [mut lower, mut upper] =
                [0, 1].map(|side| listed.add_face(layout, partition, 2 * direction + side, with_beside).into_iter());
            let lines = std::iter::repeat_with(|| ListedLines { direction, ends: [lower.next(), upper.next()] });
            listed.lines.extend(lines.take_while(|lines| lines.ends.iter().any(Option::is_some)));
        }
        listed
    }

    /// Lists the items on one of the elements' faces, and gives the boundary's packs there.
    fn add_face(&mut self, layout: &Layout, partition: &Partition, face: usize, with_beside: bool) -> Vec<ListedPack> {
        let (width, direction, side, first, mut lines) = (layout.width, face / 2, face % 2, self.packs, Vec::new());
        for (bundle, ends) in layout.outer[direction].iter().enumerate() {
            let start = self.items.len() as u32;
            for lane in 0..width {
                let ghost = layout.ghost(ends[side].slot(width, lane));
                let Some(ghost) = ghost.filter(|&ghost| ghost < partition.listed()) else { continue };
                if ghost < partition.boundary.len() {
                    self.entries[ghost] = (first * width + lines.len()) as u32;
                    lines.push((bundle, lane));
                }
                self.items.push((lane as u8, self.entries[ghost]));
            }
            self.ends[direction][bundle][side] = start..self.items.len() as u32;
        }
        self.packs += lines.len().div_ceil(width);
        let pack = |(lines, pack)| ListedPack::new(layout, Pack(pack), face, lines, with_beside);
        lines.chunks(width).zip(first..).map(pack).collect()
    }

    fn all_packs(&self) -> impl Iterator<Item = &ListedPack> {
        self.lines.iter().flat_map(|lines| &lines.ends).flatten()
    }

    /// The items at the two ends of a bundle's lines, if there are any.
    #[inline(always)]
    pub fn ends(&self, direction: usize, bundle: usize) -> Option<&[Range<u32>; 2]> {
        Some(&self.ends.get(direction)?[bundle]).filter(|[lower, upper]| !(lower.is_empty() && upper.is_empty()))
    }

    /// The lane and the entry of each of some items.
    #[inline(always)]
    pub fn items(&self, items: &Range<u32>) -> impl Iterator<Item = (usize, usize)> {
        self.items[items.start as usize..items.end as usize].iter().map(|&(lane, entry)| (lane.into(), entry as usize))
    }

    pub fn bytes(&self) -> u64 {
        let packs = self.all_packs().map(|pack| size_of_val(pack) + size_of_val(&pack.beside[..]));
        (self.ends.iter().map(|ends| size_of_val(&ends[..])).chain(packs).sum::<usize>() + size_of_val(&self.items[..]))
            as u64
    }
}

impl ListedPack {
    /// Each of the `lines` is given by its bundle and its lane there.
    fn new(layout: &Layout, pack: Pack, face: usize, lines: &[(usize, usize)], with_beside: bool) -> Self {
        let (width, n, direction, side) = (layout.width, layout.n, face / 2, face % 2);
        let slots = |slot: &dyn Fn(usize, usize) -> usize| {
            Slots::new(width, |lane| {
                let (bundle, lane) = lines[lane.min(lines.len() - 1)];
                slot(bundle, lane)
            })
        };
        let points = [
            slots(&|bundle, lane| layout.bundle(direction, bundle).slot(side * (n - 1), width, lane)),
            slots(&|bundle, lane| layout.outer[direction][bundle][side].slot(width, lane)),
        ];
        let beside = |other: usize| {
            [[1, 0], [n, n + 1]][side].map(|point| {
                [0, 1].map(|way| {
                    slots(&|bundle, lane| {
                        layout.beside(direction, bundle)[other][way].point(point, n).slot(width, lane)
                    })
                })
            })
        };
        Self { pack, points, beside: (0..layout.dimension - 1).filter(|_| with_beside).map(beside).collect() }
    }
}
