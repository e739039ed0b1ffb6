//! Which node each lane of a register takes.

use crate::math::{Lanes, Real, inline_all};

/// The widest register, in lanes.
pub const MOST_LANES: usize = 16;

/// One node for each lane.
pub trait Place: Copy {
    /// The pack, if the nodes form one.
    fn pack(self) -> Option<usize>;
    fn slot(self, width: usize, lane: usize) -> usize;
    /// The place `distance` packs further on, or for [`Slots`] that many slots.
    fn offset(self, distance: usize) -> Self;
}

/// The nodes of a pack.
#[derive(Clone, Copy, Debug)]
pub struct Pack(pub usize);

/// Any nodes.
#[derive(Clone, Copy, Debug)]
pub struct Slots([u32; MOST_LANES]);

/// The nodes of one pack moved by a lane, with one from another pack in the lane that falls free. In a row of
/// interleaved elements, these are the neighbours.
#[derive(Clone, Copy, Debug)]
pub struct Shifted {
    packs: [u32; 2],
    down: bool,
}

/// A place whose kind is known only at run time.
#[derive(Clone, Copy, Debug)]
pub enum AnyPlace {
    Pack(u32),
    Shifted(Shifted),
    Slots(Slots),
}

/// The same in a table, where it takes little room unless it has to list its slots.
#[derive(Debug)]
pub enum StoredPlace {
    Pack(u32),
    Shifted(Shifted),
    Slots(Box<Slots>),
}

impl Place for Pack {
    inline_all! {
        fn pack(self) -> Option<usize> { Some(self.0) }
        fn slot(self, width: usize, lane: usize) -> usize { self.0 * width + lane }
        fn offset(self, distance: usize) -> Self { Self(self.0 + distance) }
    }
}

impl Place for Slots {
    inline_all! {
        fn pack(self) -> Option<usize> { None }
        fn slot(self, _: usize, lane: usize) -> usize { self.0[lane] as usize }
        fn offset(self, distance: usize) -> Self { Self::new(MOST_LANES, |lane| self.0[lane] as usize + distance) }
    }
}

impl Slots {
    /// The place with `slot(lane)` in each of `width` lanes.
    #[inline(always)]
    pub fn new(width: usize, slot: impl Fn(usize) -> usize) -> Self {
        let mut slots = [0; MOST_LANES];
        for lane in 0..width {
            slots[lane] = slot(lane) as u32;
        }
        Self(slots)
    }

    /// The same nodes, as a pack if they form one.
    #[inline(always)]
    pub fn packed(self, width: usize) -> AnyPlace {
        let pack = self.0[0] / width as u32;
        let aligned = (0..width).all(|lane| self.0[lane] == pack * width as u32 + lane as u32);
        if aligned { AnyPlace::Pack(pack) } else { AnyPlace::Slots(self) }
    }
}

impl Shifted {
    #[inline(always)]
    pub fn packs(self) -> [Pack; 2] {
        [Pack(self.packs[0] as usize), Pack(self.packs[1] as usize)]
    }

    /// The place's values from those of its two packs.
    #[inline(always)]
    pub fn join<L: Lanes>(self, [own, other]: [L; 2]) -> Real<L> {
        Real(if self.down { own.slide_down(other) } else { own.slide_up(other) })
    }

    #[inline(always)]
    fn slot(self, width: usize, lane: usize) -> usize {
        let from = if self.down { lane + 1 } else { lane.wrapping_sub(1) };
        self.packs()[usize::from(from >= width)].slot(width, from % width)
    }
}

impl StoredPlace {
    /// The simplest form of these nodes.
    pub fn new(slots: Slots, width: usize) -> Self {
        if let AnyPlace::Pack(pack) = slots.packed(width) {
            return Self::Pack(pack);
        }
        let [first, last] = [0, width - 1].map(|lane| slots.0[lane] / width as u32);
        let fits = |shifted: &Shifted| (0..width).all(|lane| shifted.slot(width, lane) == slots.slot(width, lane));
        let shifts = [Shifted { packs: [first, last], down: true }, Shifted { packs: [last, first], down: false }];
        shifts.into_iter().find(fits).map_or_else(|| Self::Slots(Box::new(slots)), Self::Shifted)
    }

    #[inline(always)]
    pub fn place(&self) -> AnyPlace {
        match self {
            Self::Pack(pack) => AnyPlace::Pack(*pack),
            Self::Shifted(shifted) => AnyPlace::Shifted(*shifted),
            Self::Slots(slots) => AnyPlace::Slots(**slots),
        }
    }

    #[inline(always)]
    pub fn slot(&self, width: usize, lane: usize) -> usize {
        match self {
            Self::Pack(pack) => Pack(*pack as usize).slot(width, lane),
            Self::Shifted(shifted) => shifted.slot(width, lane),
            Self::Slots(slots) => slots.slot(width, lane),
        }
    }

    /// Whether some lane lies in the pack `first` or a later one.
    #[inline(always)]
    pub fn reaches(&self, first: usize, width: usize) -> bool {
        match self {
            Self::Pack(pack) => *pack as usize >= first,
            _ => (0..width).any(|lane| self.slot(width, lane) >= first * width),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + if let Self::Slots(_) = self { size_of::<Slots>() } else { 0 }
    }
}

impl AnyPlace {
    pub fn slot(&self, width: usize, lane: usize) -> usize {
        match self {
            Self::Pack(pack) => Pack(*pack as usize).slot(width, lane),
            Self::Shifted(shifted) => shifted.slot(width, lane),
            Self::Slots(slots) => slots.slot(width, lane),
        }
    }
}
