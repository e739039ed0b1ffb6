//! Values at nodes, stored for SIMD and shared between threads.

use std::cell::UnsafeCell;
use std::ops::{Deref, Range};

use rayon::ThreadPool;

use super::layout::Layout;
use super::prefetch::{Stream, prefer_huge_pages};
use super::threads;
use super::view::{View, ViewMut};
use crate::Precision;
use crate::cpu::registers::Format;
use crate::math::{Components, Lanes, Real};

/// It is aligned for any register.
#[repr(C, align(64))]
struct CacheLine(UnsafeCell<[u64; 8]>);

/// A fixed number of components at each slot: a register per component, pack after pack. Nodes are numbered by *slot*;
/// a *pack* is a register's worth of slots in a row.
///
/// Kernels take a [`View`]. All else takes single numbers, in f64 whatever the field holds.
///
/// Threads write through shared references, because lines that interleave in memory cannot be split into slices. So
/// getting a [`ViewMut`] or a [`FieldMut`] is unsafe.
pub struct Field {
    lines: Vec<CacheLine>,
    components: usize,
    format: Format,
    /// The registers in all, and the bytes of a pack.
    len: usize,
    pack_bytes: usize,
}

// SAFETY: only a `ViewMut` or a `FieldMut` writes, whose maker rules out data races, and no reference to a value is ever handed out.
unsafe impl Sync for Field {}

impl Field {
    pub fn zeros(format: Format, packs: usize, components: usize) -> Self {
        Self::in_place_of(None, format, packs, components)
    }

    /// The same in the memory of an `earlier` field. If that is too small or far too large, the new one gets room to grow.
    pub fn in_place_of(earlier: Option<Self>, format: Format, packs: usize, components: usize) -> Self {
        let pack_bytes = components * format.width * format.precision.bytes();
        let count = (packs * pack_bytes).div_ceil(size_of::<CacheLine>());
        let room = if earlier.is_some() { count + count / 2 } else { count };
        let fitting = earlier.map(|field| field.lines).filter(|lines| (count..=2 * room).contains(&lines.capacity()));
        let mut lines = fitting.unwrap_or_else(|| Vec::with_capacity(room));
        lines.clear();
        prefer_huge_pages(lines.spare_capacity_mut());
        lines.resize_with(count, || CacheLine(UnsafeCell::new([0; 8])));
        Self { lines, components, format, len: packs * components, pack_bytes }
    }

    /// The field whose numbers are `value(pack, lane, component)`.
    pub fn from_fn(
        format: Format,
        packs: usize,
        components: usize,
        value: impl Fn(usize, usize, usize) -> f64,
    ) -> Self {
        let mut field = Self::zeros(format, packs, components);
        let numbers = field.as_mut();
        for slot in 0..packs * format.width {
            (0..components).for_each(|k| numbers.set(slot, k, value(slot / format.width, slot % format.width, k)));
        }
        field
    }

    pub fn components(&self) -> usize {
        self.components
    }

    /// Whether a register has several lanes.
    pub fn is_simd(&self) -> bool {
        self.format.width > 1
    }

    pub fn bytes(&self) -> u64 {
        size_of_val(&*self.lines) as u64
    }

    /// Starts to bring some packs into the cache.
    #[inline(always)]
    pub fn prefetch(&self, packs: Range<usize>) {
        self.stream(packs.start, 0).prefetch_bytes(packs.len() * self.pack_bytes);
    }

    /// The memory of the packs from `first` on, `stride` apart. They need not exist.
    #[inline(always)]
    pub fn stream(&self, first: usize, stride: usize) -> Stream {
        Stream { address: self.lines.as_ptr().addr() + first * self.pack_bytes, stride: stride * self.pack_bytes }
    }

    #[inline(always)]
    pub fn view<L: Lanes>(&self) -> View<'_, L> {
        self.view_of(0..usize::MAX)
    }

    /// A view that a debug build holds to these packs.
    #[inline(always)]
    pub fn view_of<L: Lanes>(&self, packs: Range<usize>) -> View<'_, L> {
        debug_assert!(self.format == Format::of::<L>());
        // SAFETY: a solver makes all its fields in the format of its one `L`, so they hold `len` such registers. Any bits are
        // a valid register.
        View::new(unsafe { std::slice::from_raw_parts(self.lines.as_ptr().cast(), self.len) }, self.components, packs)
    }

    /// # Safety
    ///
    /// While the view is in use, no other thread may touch a slot that it writes.
    #[inline(always)]
    pub unsafe fn view_mut<L: Lanes>(&self, packs: Range<usize>) -> ViewMut<'_, L> {
        ViewMut(self.view_of(packs))
    }

    /// # Safety
    ///
    /// Likewise.
    pub unsafe fn shared_mut(&self) -> FieldMut<'_> {
        FieldMut(self)
    }

    pub fn as_mut(&mut self) -> FieldMut<'_> {
        FieldMut(self)
    }

    /// Where a slot has its first component, after a check that `count` of them lie within the field. The next ones follow at
    /// intervals of the register's width.
    #[inline(always)]
    fn slot<F>(&self, slot: usize, count: usize) -> *mut F {
        let (pack, lane) = (slot >> self.format.width.trailing_zeros(), slot & (self.format.width - 1));
        assert!(pack * self.components + count <= self.len);
        let first = UnsafeCell::raw_get(self.lines.as_ptr().cast::<UnsafeCell<F>>());
        first.wrapping_add(pack * self.components * self.format.width + lane)
    }

    /// Hands `take` these components of a slot, each with its number.
    #[inline(always)]
    fn read(&self, slot: usize, components: Range<usize>, mut take: impl FnMut(usize, f64)) {
        let width = self.format.width;
        // SAFETY: `slot` has checked the bounds, for numbers of the field's precision.
        match self.format.precision {
            Precision::F32 => {
                let first = self.slot::<f32>(slot, components.end);
                components.for_each(|k| take(k, unsafe { *first.add(k * width) }.into()));
            }
            Precision::F64 => {
                let first = self.slot::<f64>(slot, components.end);
                components.for_each(|k| take(k, unsafe { *first.add(k * width) }));
            }
        }
    }

    #[inline]
    pub fn get(&self, slot: usize, component: usize) -> f64 {
        let mut number = 0.0;
        self.read(slot, component..component + 1, |_, value| number = value);
        number
    }

    /// The state in one slot.
    #[inline(always)]
    pub fn state<U: Components<f64>>(&self, slot: usize) -> U {
        let mut state = U::splat(0.0);
        self.read(slot, 0..U::LEN, |k, value| state[k] = Real(value));
        state
    }

    /// As many of a slot's components as fit.
    pub fn read_slot(&self, slot: usize, values: &mut [f64]) {
        self.read(slot, 0..values.len(), |k, value| values[k] = value);
    }

    /// Appends a slot's components to some `bytes`, in the field's precision.
    pub fn append_bytes(&self, slot: usize, bytes: &mut Vec<u8>) {
        self.read(slot, 0..self.components, |_, value| match self.format.precision {
            Precision::F32 => bytes.extend((value as f32).to_ne_bytes()),
            Precision::F64 => bytes.extend(value.to_ne_bytes()),
        });
    }

    /// The first `components` at each node of an element.
    pub fn read_element(&self, layout: &Layout, element: usize, components: usize, values: &mut [f64]) {
        for (values, slot) in values.chunks_mut(components).zip(layout.element_slots(element)) {
            self.read_slot(slot, values);
        }
    }

    /// The same for all elements in turn.
    pub fn download(&self, pool: &ThreadPool, layout: &Layout, components: usize) -> Vec<f64> {
        let read = |element: usize, values: &mut [f64]| self.read_element(layout, element, components, values);
        threads::collect(pool, layout.nodes() / layout.element_nodes, layout.element_nodes * components, &read)
    }

    /// The inverse of [`download`](Self::download). Spare lanes repeat the last element.
    pub fn upload(&mut self, pool: &ThreadPool, layout: &Layout, components: usize, values: &[f64]) {
        let per_element = layout.element_nodes * components;
        Self::fill_elements(std::slice::from_mut(self), pool, layout, &|element, set| {
            let values = &values[(element * per_element).min(values.len() - per_element)..][..per_element];
            values.chunks(components).enumerate().for_each(|(node, values)| set(0, node, values));
        });
    }

    /// Calls `fill(element, set)` for each element, on many threads. `set(field, node, values)` writes to that element.
    pub fn fill_elements(
        fields: &mut [Self],
        pool: &ThreadPool,
        layout: &Layout,
        fill: &(dyn Fn(usize, Setter) + Sync),
    ) {
        threads::for_each(pool, layout.padded_elements(), &|element| {
            fill(element, &|field, node, values| {
                // SAFETY: the fields are borrowed exclusively, and each element has slots of its own.
                unsafe { fields[field].shared_mut() }.set_slot(layout.element_slot(element, node), values);
            });
        });
    }
}

type Setter<'a> = &'a dyn Fn(usize, usize, &[f64]);

/// Reads and writes single numbers of a [`Field`].
#[derive(Clone, Copy)]
pub struct FieldMut<'a>(&'a Field);

impl Deref for FieldMut<'_> {
    type Target = Field;

    fn deref(&self) -> &Field {
        self.0
    }
}

impl FieldMut<'_> {
    /// Sets these components of a slot, each to `value(k)`.
    #[inline(always)]
    fn write(self, slot: usize, components: Range<usize>, value: impl Fn(usize) -> f64) {
        let width = self.format.width;
        // SAFETY: `slot` has checked the bounds, for numbers of the field's precision.
        match self.format.precision {
            Precision::F32 => {
                let first = self.slot::<f32>(slot, components.end);
                components.for_each(|k| unsafe { *first.add(k * width) = value(k) as f32 });
            }
            Precision::F64 => {
                let first = self.slot::<f64>(slot, components.end);
                components.for_each(|k| unsafe { *first.add(k * width) = value(k) });
            }
        }
    }

    pub fn set(self, slot: usize, component: usize, value: f64) {
        self.write(slot, component..component + 1, |_| value);
    }

    pub fn set_state<U: Components<f64>>(self, slot: usize, state: U) {
        self.write(slot, 0..U::LEN, |k| state[k].0);
    }

    /// The inverse of [`Field::append_bytes`]. Gives the bytes that are left.
    pub fn take_bytes(self, slot: usize, bytes: &[u8]) -> &[u8] {
        self.write(slot, 0..self.components, |k| match self.format.precision {
            Precision::F32 => bytemuck::pod_read_unaligned::<f32>(&bytes[4 * k..][..4]).into(),
            Precision::F64 => bytemuck::pod_read_unaligned(&bytes[8 * k..][..8]),
        });
        &bytes[self.components * self.format.precision.bytes()..]
    }

    /// Sets a slot's first components.
    pub fn set_slot(self, slot: usize, values: &[f64]) {
        self.write(slot, 0..values.len(), |k| values[k]);
    }
}
