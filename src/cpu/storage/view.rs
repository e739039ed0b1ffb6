//! A field as a kernel reads and writes it: a register at a time.

use std::cell::UnsafeCell;
use std::ops::{Deref, Range};

use super::place::{AnyPlace, MOST_LANES, Pack, Place, Shifted};
use crate::math::{Components, Lanes, Real, inline_all};
use crate::systems::System;

/// Reads a [`Field`](super::Field). It is a copy of the field's address, which a kernel can keep in registers while it writes, and
/// cannot leave its thread.
#[derive(Clone, Copy)]
pub struct View<'a, L> {
    data: &'a [UnsafeCell<L>],
    components: usize,
    #[cfg(debug_assertions)]
    packs: [usize; 2],
}

/// Reads and writes a [`Field`](super::Field).
#[derive(Clone, Copy)]
pub struct ViewMut<'a, L>(pub(super) View<'a, L>);

impl<'a, L> Deref for ViewMut<'a, L> {
    type Target = View<'a, L>;
    inline_all! { fn deref(&self) -> &View<'a, L> { &self.0 } }
}

impl<'a, L: Lanes> View<'a, L> {
    /// A view that a debug build holds to these packs.
    #[inline(always)]
    #[cfg_attr(not(debug_assertions), expect(unused_variables, reason = "only a debug build checks"))]
    pub(super) fn new(data: &'a [UnsafeCell<L>], components: usize, packs: Range<usize>) -> Self {
        Self {
            data,
            components,
            #[cfg(debug_assertions)]
            packs: [packs.start, packs.end],
        }
    }

    /// The first of a pack's registers, after a check that `count` of them lie within the field.
    #[inline(always)]
    fn pack(self, pack: usize, count: usize) -> *mut L {
        #[cfg(debug_assertions)]
        assert!((self.packs[0]..self.packs[1]).contains(&pack), "a pass has left its elements");
        assert!(pack * self.components + count <= self.data.len());
        UnsafeCell::raw_get(self.data.as_ptr().wrapping_add(pack * self.components))
    }

    /// A slot's first component, checked likewise; the next ones follow at intervals of `L::WIDTH`.
    #[inline(always)]
    fn slot(self, slot: usize, count: usize) -> *mut L::Float {
        self.pack(slot / L::WIDTH, count).cast::<L::Float>().wrapping_add(slot % L::WIDTH)
    }

    #[inline(always)]
    pub fn value(self, slot: usize, component: usize) -> L::Float {
        // SAFETY: `slot` has checked the bounds.
        unsafe { *self.slot(slot, component + 1).add(component * L::WIDTH) }
    }

    #[inline(always)]
    pub fn get(self, place: impl Place, component: usize) -> Real<L> {
        if let Some(pack) = place.pack() {
            // SAFETY: `pack` has checked the bounds.
            return Real(unsafe { *self.pack(pack, component + 1).add(component) });
        }
        let mut register = L::splat(0.0);
        for lane in 0..L::WIDTH {
            register.lanes_mut()[lane] = self.value(place.slot(L::WIDTH, lane), component);
        }
        Real(register)
    }

    /// The state at a place, with its axes swapped.
    #[inline(always)]
    pub fn load<U: Components<L>>(self, place: impl Place, swap: AxisSwap) -> U {
        let mut state = U::splat(0.0);
        if let Some(pack) = place.pack() {
            let first = self.pack(pack, U::LEN);
            for k in 0..U::LEN {
                // SAFETY: `pack` has checked the bounds, and `component` stays below `LEN`.
                state[k] = Real(unsafe { *first.add(swap.component(k)) });
            }
        } else {
            self.gather(place, swap, U::LEN, &mut state);
        }
        state
    }

    /// Loads the first `count` components into memory, without the copy that assigning a state may cost.
    #[inline(always)]
    pub fn load_into<U: Components<L>>(self, place: impl Place, swap: AxisSwap, count: usize, state: &mut U) {
        let Some(pack) = place.pack() else { return self.gather(place, swap, count, state) };
        let first = self.pack(pack, U::LEN);
        for k in 0..count.min(U::LEN) {
            // SAFETY: `pack` has checked the bounds, and `component` stays below `LEN`. A volatile read is one that the
            // compiler does not merge into a call to `memcpy`.
            state[k] = Real(unsafe { first.add(swap.component(k)).read_volatile() });
        }
    }

    /// The same from two packs.
    #[inline(always)]
    pub fn shift_into<U: Components<L>>(self, shifted: Shifted, swap: AxisSwap, count: usize, state: &mut U) {
        let [Pack(own), Pack(other)] = shifted.packs();
        let (own, other) = (self.pack(own, U::LEN), self.pack(other, U::LEN));
        for k in 0..count.min(U::LEN) {
            // SAFETY: `pack` has checked the bounds, and `component` stays below `LEN`.
            state[k] = shifted.join(unsafe { [*own.add(swap.component(k)), *other.add(swap.component(k))] });
        }
    }

    /// The same lane by lane.
    #[inline(always)]
    fn gather<U: Components<L>>(self, place: impl Place, swap: AxisSwap, count: usize, state: &mut U) {
        let mut firsts = [std::ptr::null_mut(); MOST_LANES];
        for lane in 0..L::WIDTH {
            firsts[lane] = self.slot(place.slot(L::WIDTH, lane), U::LEN);
        }
        for k in 0..count.min(U::LEN) {
            let mut register = L::splat(0.0);
            for lane in 0..L::WIDTH {
                // SAFETY: `slot` has checked the bounds.
                register.lanes_mut()[lane] = unsafe { *firsts[lane].add(k * L::WIDTH) };
            }
            // A swap is its own inverse.
            state[swap.component(k)] = Real(register);
        }
    }
}

impl<L: Lanes> ViewMut<'_, L> {
    #[inline(always)]
    pub fn set_value(self, slot: usize, component: usize, value: L::Float) {
        // SAFETY: `slot` has checked the bounds.
        unsafe { *self.slot(slot, component + 1).add(component * L::WIDTH) = value }
    }

    #[inline(always)]
    pub fn set(self, place: impl Place, component: usize, value: Real<L>) {
        if let Some(pack) = place.pack() {
            // SAFETY: `pack` has checked the bounds.
            return unsafe { *self.pack(pack, component + 1).add(component) = value.0 };
        }
        for lane in 0..L::WIDTH {
            self.set_value(place.slot(L::WIDTH, lane), component, value.0.lanes()[lane]);
        }
    }

    /// The inverse of [`View::load`].
    #[inline(always)]
    pub fn store<U: Components<L>>(self, place: impl Place, swap: AxisSwap, state: U) {
        if let Some(pack) = place.pack() {
            let first = self.pack(pack, U::LEN);
            for k in 0..U::LEN {
                // SAFETY: `pack` has checked the bounds, and `component` stays below `LEN`.
                unsafe { *first.add(swap.component(k)) = state[k].0 };
            }
            return;
        }
        for lane in 0..L::WIDTH {
            let first = self.slot(place.slot(L::WIDTH, lane), U::LEN);
            for k in 0..U::LEN {
                // SAFETY: `slot` has checked the bounds, and `component` stays below `LEN`.
                unsafe { *first.add(swap.component(k) * L::WIDTH) = state[k].0.lanes()[lane] };
            }
        }
    }
}

/// Swaps an axis with the first one in each vector of a state.
#[derive(Clone, Copy, Debug)]
pub struct AxisSwap {
    /// Which of the `shifts` each component takes, if any. It is a constant in each kernel, so a swap costs three
    /// addresses.
    roles: &'static [usize; 16],
    /// How far the three components of a vector move.
    shifts: [isize; 3],
}

impl AxisSwap {
    pub const NONE: Self = Self { roles: &[3; 16], shifts: [0; 3] };

    /// The swap for `S`'s states. It permutes their components, so none leaves the state.
    #[inline(always)]
    pub fn new<S: System>(axis: usize) -> Self {
        assert!(axis < const { S::DESCRIPTION.max_dimension });
        let roles = const {
            let (system, mut roles, mut k) = (S::DESCRIPTION, [3; 16], 0);
            while k < system.vectors.len() * system.max_dimension {
                let component = system.vectors[k / system.max_dimension] + k % system.max_dimension;
                assert!(component < system.primitive.len(), "a vector has a component per dimension");
                roles[component] = k % system.max_dimension;
                k += 1;
            }
            &{ roles }
        };
        Self { roles, shifts: [axis as isize, -isize::from(axis == 1), -2 * isize::from(axis == 2)] }
    }

    /// Which stored component is component k.
    #[inline(always)]
    pub fn component(self, k: usize) -> usize {
        let [first, second, third] = self.shifts;
        k.wrapping_add_signed(match self.roles[k] {
            0 => first,
            1 => second,
            2 => third,
            _ => 0,
        })
    }
}

impl AnyPlace {
    #[inline(always)]
    pub fn get<L: Lanes>(&self, field: View<L>, component: usize) -> Real<L> {
        match *self {
            Self::Pack(pack) => field.get(Pack(pack as usize), component),
            _ if const { L::WIDTH == 1 } => unreachable!("a single lane is a pack"),
            Self::Shifted(shifted) => {
                let [own, other] = shifted.packs();
                shifted.join([field.get(own, component).0, field.get(other, component).0])
            }
            Self::Slots(slots) => field.get(slots, component),
        }
    }

    /// The state. The components that the caller does not use are not loaded.
    #[inline(always)]
    pub fn state<L: Lanes, U: Components<L>>(&self, field: View<L>) -> U {
        match *self {
            Self::Pack(pack) => field.load(Pack(pack as usize), AxisSwap::NONE),
            _ if const { L::WIDTH == 1 } => unreachable!("a single lane is a pack"),
            Self::Shifted(shifted) => {
                let mut state = U::splat(0.0);
                field.shift_into(shifted, AxisSwap::NONE, U::LEN, &mut state);
                state
            }
            Self::Slots(slots) => field.load(slots, AxisSwap::NONE),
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
            Self::Shifted(shifted) => field.shift_into(shifted, swap, count, state),
            Self::Slots(slots) => field.load_into(slots, swap, count, state),
        }
    }
}
