//! Which node each lane of a register takes.

use super::field::{AxisSwap, View};
use crate::math::{Components, Lanes, Real, inline_all};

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
pub struct Slid {
    packs: [u32; 2],
    down: bool,
}

/// A place whose kind is known only at run time.
#[derive(Clone, Copy, Debug)]
pub enum Anywhere {
    Pack(u32),
    Slid(Slid),
    Slots(Slots),
}

/// The same in a table, where it takes little room unless it has to list its slots.
#[derive(Debug)]
pub enum Kept {
    Pack(u32),
    Slid(Slid),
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
    pub fn packed(self, width: usize) -> Anywhere {
        let pack = self.0[0] / width as u32;
        let aligned = (0..width).all(|lane| self.0[lane] == pack * width as u32 + lane as u32);
        if aligned { Anywhere::Pack(pack) } else { Anywhere::Slots(self) }
    }
}

impl Slid {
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

impl Kept {
    /// The simplest form of these nodes.
    pub fn new(slots: Slots, width: usize) -> Self {
        if let Anywhere::Pack(pack) = slots.packed(width) {
            return Self::Pack(pack);
        }
        let [first, last] = [0, width - 1].map(|lane| slots.0[lane] / width as u32);
        let fits = |slid: &Slid| (0..width).all(|lane| slid.slot(width, lane) == slots.slot(width, lane));
        let slides = [Slid { packs: [first, last], down: true }, Slid { packs: [last, first], down: false }];
        slides.into_iter().find(fits).map_or_else(|| Self::Slots(Box::new(slots)), Self::Slid)
    }

    #[inline(always)]
    pub fn place(&self) -> Anywhere {
        match self {
            Self::Pack(pack) => Anywhere::Pack(*pack),
            Self::Slid(slid) => Anywhere::Slid(*slid),
            Self::Slots(slots) => Anywhere::Slots(**slots),
        }
    }

    #[inline(always)]
    pub fn slot(&self, width: usize, lane: usize) -> usize {
        match self {
            Self::Pack(pack) => Pack(*pack as usize).slot(width, lane),
            Self::Slid(slid) => slid.slot(width, lane),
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

impl Anywhere {
    #[inline(always)]
    pub fn get<L: Lanes>(&self, field: View<L>, component: usize) -> Real<L> {
        match *self {
            Self::Pack(pack) => field.get(Pack(pack as usize), component),
            _ if const { L::WIDTH == 1 } => unreachable!("a single lane is a pack"),
            Self::Slid(slid) => {
                let [own, other] = slid.packs();
                slid.join([field.get(own, component).0, field.get(other, component).0])
            }
            Self::Slots(slots) => field.get(slots, component),
        }
    }

    /// Loads the state into `state`.
    #[inline(always)]
    pub fn load<L: Lanes, U: Components<L>>(&self, field: View<L>, swap: AxisSwap, state: &mut U) {
        self.load_first(field, swap, U::LEN, state);
    }

    /// The same for its first `count` components.
    #[inline(always)]
    pub fn load_first<L: Lanes, U: Components<L>>(&self, field: View<L>, swap: AxisSwap, count: usize, state: &mut U) {
        match *self {
            Self::Pack(pack) => field.load_into(Pack(pack as usize), swap, count, state),
            _ if const { L::WIDTH == 1 } => unreachable!("a single lane is a pack"),
            Self::Slid(slid) => field.slide_into(slid, swap, count, state),
            Self::Slots(slots) => field.load_into(slots, swap, count, state),
        }
    }
}
