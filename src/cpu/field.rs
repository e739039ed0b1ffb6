//! Values at nodes, stored for SIMD and shared between threads.

use std::cell::UnsafeCell;
use std::ops::{Deref, Range};

use rayon::ThreadPool;

use super::layout::Layout;
use super::memory::{self, Stream};
use super::place::{MOST_LANES, Pack, Place, Slid};
use super::workers;
use crate::math::{Components, Instructions, Lanes, Real, inline_all};
use crate::systems::System;

/// A fixed number of components at each slot: a register per component, pack after pack. Nodes are numbered by *slot*;
/// a *pack* is a register's worth of slots in a row.
///
/// Threads write through shared references, because lines that interleave in memory cannot be split into slices. So
/// getting a [`ViewMut`] is unsafe.
pub struct Field<L> {
    data: Box<[UnsafeCell<L>]>,
    components: usize,
}

// SAFETY: only a `ViewMut` writes, whose maker rules out data races, and no reference to a value in `data` is ever handed out.
unsafe impl<L: Send> Sync for Field<L> {}

impl<L: Lanes> Field<L> {
    pub fn zeros(packs: usize, components: usize) -> Self {
        let mut data = Vec::with_capacity(packs * components);
        memory::prefer_huge_pages(data.spare_capacity_mut());
        data.resize_with(packs * components, || UnsafeCell::new(L::splat(0.0)));
        Self { data: data.into(), components }
    }

    /// A field of only these components.
    pub fn components(&mut self, kept: Range<usize>) -> Self {
        let mut field = Self::zeros(self.data.len() / self.components, kept.len());
        for (part, pack) in field.data.chunks_mut(kept.len()).zip(self.data.chunks_mut(self.components)) {
            part.iter_mut().zip(&mut pack[kept.clone()]).for_each(|(to, from)| *to.get_mut() = *from.get_mut());
        }
        field
    }

    pub fn bytes(&self) -> u64 {
        size_of_val(&*self.data) as u64
    }

    /// Starts to bring some packs into the cache.
    #[inline(always)]
    pub fn prefetch(&self, packs: Range<usize>) {
        if !self.data.is_empty() {
            memory::prefetch(&self.data, packs.start * self.components..packs.end * self.components);
        }
    }

    /// The memory of the packs from `first` on, `stride` apart. They need not exist.
    #[inline(always)]
    pub fn stream(&self, first: usize, stride: usize) -> Stream {
        let bytes = self.components * size_of::<L>();
        Stream { address: self.data.as_ptr().addr() + first * bytes, stride: stride * bytes }
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_, L> {
        self.view_of(0..usize::MAX)
    }

    /// A view that a debug build holds to these packs.
    #[inline(always)]
    #[cfg_attr(not(debug_assertions), expect(unused_variables, reason = "only a debug build checks"))]
    pub fn view_of(&self, packs: Range<usize>) -> View<'_, L> {
        View {
            data: &self.data,
            components: self.components,
            #[cfg(debug_assertions)]
            packs: [packs.start, packs.end],
        }
    }

    /// # Safety
    ///
    /// While the view is in use, no other thread may touch a slot that it writes.
    #[inline(always)]
    pub unsafe fn view_mut(&self, packs: Range<usize>) -> ViewMut<'_, L> {
        ViewMut(self.view_of(packs))
    }

    /// The first `components` at each node of an element.
    pub fn read_element(&self, layout: &Layout, element: usize, components: usize, values: &mut [f64]) {
        for (values, slot) in values.chunks_mut(components).zip(layout.element_slots(element)) {
            values.iter_mut().enumerate().for_each(|(k, value)| *value = self.view().value(slot, k).into());
        }
    }

    /// The same for all elements in turn.
    pub fn download(&self, pool: &ThreadPool, layout: &Layout, components: usize) -> Vec<f64> {
        let read = |element: usize, values: &mut [f64]| self.read_element(layout, element, components, values);
        workers::collect(pool, layout.nodes() / layout.element_nodes, layout.element_nodes * components, &read)
    }

    /// The inverse of [`download`](Self::download). Spare lanes repeat the last element.
    pub fn upload(&mut self, pool: &ThreadPool, layout: &Layout, components: usize, values: &[f64]) {
        let per_element = layout.element_nodes * components;
        self.fill_elements(pool, layout, |element, set| {
            let values = &values[(element * per_element).min(values.len() - per_element)..][..per_element];
            for (node, values) in values.chunks(components).enumerate() {
                values.iter().enumerate().for_each(|(k, &value)| set(node, k, value));
            }
        });
    }

    pub fn set_slot(&mut self, slot: usize, values: &[f64]) {
        // SAFETY: the field is borrowed exclusively.
        let view = unsafe { self.view_mut(0..usize::MAX) };
        values.iter().enumerate().for_each(|(k, &value)| view.set_number(slot, k, value));
    }

    /// Calls `fill(element, set)` for each element, on many threads. `set(node, component, value)` writes to that element.
    pub fn fill_elements(
        &mut self,
        pool: &ThreadPool,
        layout: &Layout,
        fill: impl Fn(usize, &mut dyn FnMut(usize, usize, f64)) + Sync,
    ) {
        workers::for_each(pool, layout.padded_elements(), &|element| {
            // SAFETY: the field is borrowed exclusively, and each element has slots of its own.
            let view = unsafe { self.view_mut(0..usize::MAX) };
            fill(element, &mut |node, k, value| view.set_number(layout.element_slot(element, node), k, value));
        });
    }
}

/// Reads a [`Field`]. It is a copy of the field's address, which a kernel can keep in registers while it writes, and
/// cannot leave its thread.
#[derive(Clone, Copy)]
pub struct View<'a, L> {
    data: &'a [UnsafeCell<L>],
    components: usize,
    #[cfg(debug_assertions)]
    packs: [usize; 2],
}

/// Reads and writes a [`Field`].
#[derive(Clone, Copy)]
pub struct ViewMut<'a, L>(View<'a, L>);

impl<'a, L> Deref for ViewMut<'a, L> {
    type Target = View<'a, L>;
    inline_all! { fn deref(&self) -> &View<'a, L> { &self.0 } }
}

impl<L: Lanes> View<'_, L> {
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

    pub fn components(self) -> usize {
        self.components
    }

    /// The state in one slot.
    #[inline(always)]
    pub fn state<U: Components<f64>>(self, slot: usize) -> U {
        U::from_fn(|k| Real(self.value(slot, k).into()))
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
    pub fn slide_into<U: Components<L>>(self, slid: Slid, swap: AxisSwap, count: usize, state: &mut U) {
        let [Pack(own), Pack(other)] = slid.packs();
        let (own, other) = (self.pack(own, U::LEN), self.pack(other, U::LEN));
        for k in 0..count.min(U::LEN) {
            // SAFETY: `pack` has checked the bounds, and `component` stays below `LEN`.
            state[k] = slid.join(unsafe { [*own.add(swap.component(k)), *other.add(swap.component(k))] });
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
    pub fn set_number(self, slot: usize, component: usize, value: f64) {
        self.set_value(slot, component, L::Float::splat(value));
    }

    #[inline(always)]
    pub fn set_state<U: Components<f64>>(self, slot: usize, state: U) {
        (0..U::LEN).for_each(|k| self.set_number(slot, k, state[k].0));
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
    fn component(self, k: usize) -> usize {
        let [first, second, third] = self.shifts;
        k.wrapping_add_signed(match self.roles[k] {
            0 => first,
            1 => second,
            2 => third,
            _ => 0,
        })
    }
}
