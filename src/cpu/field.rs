//! Values at nodes, stored for SIMD and shared between threads.

use std::cell::UnsafeCell;

use crate::math::{Components, Lanes, Real};

/// The widest register, in lanes.
pub const MOST_LANES: usize = 8;

/// One node for each lane. Nodes are numbered by *slot*; a *pack* is a register's worth of slots in a row.
#[derive(Clone, Copy, Debug)]
pub enum Place {
    Pack(u32),
    Slots([u32; MOST_LANES]),
}

impl Place {
    /// The place with `slot(lane)` in each of `width` lanes.
    #[inline(always)]
    pub fn new(width: usize, slot: impl Fn(usize) -> usize) -> Self {
        let mut slots = [0; MOST_LANES];
        (0..width).for_each(|lane| slots[lane] = slot(lane) as u32);
        let pack = slots[0] / width as u32;
        let aligned = (0..width).all(|lane| slots[lane] == pack * width as u32 + lane as u32);
        if aligned { Self::Pack(pack) } else { Self::Slots(slots) }
    }

    #[inline(always)]
    pub fn slot(&self, width: usize, lane: usize) -> usize {
        match self {
            Self::Pack(pack) => *pack as usize * width + lane,
            Self::Slots(slots) => slots[lane] as usize,
        }
    }
}

/// A fixed number of components at each slot: a register per component, pack after pack.
///
/// Threads write through shared references, because lines that interleave in memory cannot be split into slices. The
/// back end keeps one rule instead: within a parallel pass, a slot that one work item writes is touched by no other.
pub struct Field<L> {
    data: Box<[UnsafeCell<L>]>,
    components: usize,
    packs: usize,
}

// SAFETY: the rule above rules out data races, and no reference into `data` is ever handed out.
unsafe impl<L: Send> Sync for Field<L> {}

impl<L: Lanes> Field<L> {
    pub fn zeros(packs: usize, components: usize) -> Self {
        Self { data: (0..packs * components).map(|_| UnsafeCell::new(L::splat(0.0))).collect(), components, packs }
    }

    pub fn bytes(&self) -> u64 {
        size_of_val(&*self.data) as u64
    }

    /// The first of a pack's registers, after a check that the pack exists and has `components` of them.
    #[inline(always)]
    fn pack(&self, pack: usize, components: usize) -> *mut L {
        assert!(pack < self.packs && components <= self.components);
        UnsafeCell::raw_get(self.data.as_ptr().wrapping_add(pack * self.components))
    }

    /// A slot's first component; the next ones follow at intervals of `L::WIDTH`.
    #[inline(always)]
    fn slot(&self, slot: usize, components: usize) -> *mut L::Float {
        self.pack(slot / L::WIDTH, components).cast::<L::Float>().wrapping_add(slot % L::WIDTH)
    }

    #[inline(always)]
    pub fn value(&self, slot: usize, component: usize) -> L::Float {
        // SAFETY: `slot` has checked the bounds.
        unsafe { *self.slot(slot, component + 1).add(component * L::WIDTH) }
    }

    #[inline(always)]
    pub fn set_value(&self, slot: usize, component: usize, value: L::Float) {
        // SAFETY: `slot` has checked the bounds.
        unsafe { *self.slot(slot, component + 1).add(component * L::WIDTH) = value }
    }

    #[inline(always)]
    pub fn get(&self, place: &Place, component: usize) -> Real<L> {
        match place {
            // SAFETY: `pack` has checked the bounds.
            Place::Pack(pack) => Real(unsafe { *self.pack(*pack as usize, component + 1).add(component) }),
            Place::Slots(slots) => {
                let mut register = L::splat(0.0);
                for lane in 0..L::WIDTH {
                    register.lanes_mut()[lane] = self.value(slots[lane] as usize, component);
                }
                Real(register)
            }
        }
    }

    #[inline(always)]
    pub fn set(&self, place: &Place, component: usize, value: Real<L>) {
        match place {
            // SAFETY: `pack` has checked the bounds.
            Place::Pack(pack) => unsafe { *self.pack(*pack as usize, component + 1).add(component) = value.0 },
            Place::Slots(slots) => {
                (0..L::WIDTH).for_each(|lane| self.set_value(slots[lane] as usize, component, value.0.lanes()[lane]));
            }
        }
    }

    /// The vector whose component k is the field's component `turn[k]`.
    #[inline(always)]
    pub fn load<U: Components<L>>(&self, place: &Place, turn: &Turn) -> U {
        assert!(turn.len == U::LEN);
        match place {
            Place::Pack(pack) => {
                let first = self.pack(*pack as usize, U::LEN);
                // SAFETY: `pack` has checked the bounds, and a turn permutes 0..LEN.
                U::from_fn(
                    #[inline(always)]
                    |k| Real(unsafe { *first.add(turn.order[k]) }),
                )
            }
            Place::Slots(slots) => self.gather(slots, turn),
        }
    }

    /// The inverse of [`load`](Self::load).
    #[inline(always)]
    pub fn store<U: Components<L>>(&self, place: &Place, turn: &Turn, vector: U) {
        assert!(turn.len == U::LEN);
        match place {
            Place::Pack(pack) => {
                let first = self.pack(*pack as usize, U::LEN);
                for k in 0..U::LEN {
                    // SAFETY: `pack` has checked the bounds, and a turn permutes 0..LEN.
                    unsafe { *first.add(turn.order[k]) = vector[k].0 };
                }
            }
            Place::Slots(slots) => self.scatter(slots, turn, vector),
        }
    }

    kernel! {
        fn gather[U: Components<L>](&self, slots: &[u32; MOST_LANES], turn: &Turn) -> U {
            let mut firsts = [std::ptr::null_mut(); MOST_LANES];
            (0..L::WIDTH).for_each(|lane| firsts[lane] = self.slot(slots[lane] as usize, turn.len));
            let mut vector = U::splat(0.0);
            for k in 0..U::LEN {
                for lane in 0..L::WIDTH {
                    // SAFETY: `slot` has checked the bounds, and a turn permutes 0..len.
                    vector[k].0.lanes_mut()[lane] = unsafe { *firsts[lane].add(turn.order[k] * L::WIDTH) };
                }
            }
            vector
        }
    }

    #[inline(never)]
    fn scatter<U: Components<L>>(&self, slots: &[u32; MOST_LANES], turn: &Turn, vector: U) {
        for lane in 0..L::WIDTH {
            let first = self.slot(slots[lane] as usize, turn.len);
            for k in 0..U::LEN {
                // SAFETY: `slot` has checked the bounds, and a turn permutes 0..len.
                unsafe { *first.add(turn.order[k] * L::WIDTH) = vector[k].0.lanes()[lane] };
            }
        }
    }
}

/// A permutation of a state's components that swaps an axis with the first one.
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    order: [usize; 16],
    len: usize,
}

impl Turn {
    /// The turn that changes nothing.
    pub const fn none(len: usize) -> Self {
        Self { order: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15], len }
    }

    /// For a state of `len` components with vectors that start at `vectors`.
    pub fn new(len: usize, vectors: &[usize], axis: usize) -> Self {
        let mut turn = Self::none(len);
        vectors.iter().for_each(|&first| turn.order[..len].swap(first, first + axis));
        turn
    }
}
