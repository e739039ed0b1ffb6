//! What a kernel may touch.

use std::ops::{Deref, Range};

use super::coefficients::Coefficients;
use crate::cpu::storage::{AxisSwap, Bundle, Field, FieldMut, Geometry, Metric, Place, Storage, View, ViewMut};
use crate::math::{Lanes, inline_all};
use crate::scheme::{Access, Bounds, Data, Rotation, Stage};
use crate::systems::System;

/// The storage as one stage sees it.
pub struct StageView<'a> {
    pub data: &'a Storage,
    pub buffers: Rotation,
    pub stage: Stage,
    pub guarded: bool,
    /// The size of the stage's substep.
    pub dt: f64,
    pub c_h: f64,
    /// When the stage's state holds, and when its result does.
    pub times: [f64; 2],
    /// See [`Stage::weights`].
    pub weights: [f64; 2],
}

/// The same for one pass over some elements. A debug build holds it to the pass's [`Access`].
pub struct Context<'a> {
    pub data: &'a Storage,
    /// [`Data::Start`], [`Data::State`] and [`Data::Substep`].
    states: [&'a Field; 3],
    pub stage: Stage,
    pub guarded: bool,
    pub bounds: Option<Bounds>,
    pub dt: f64,
    pub c_h: f64,
    pub times: [f64; 2],
    pub weights: [f64; 2],
    access: Access,
    packs: Range<usize>,
}

/// That with the system and the operator. The kernels are its methods.
pub struct Kernels<'a, S, L: Lanes> {
    pub context: Context<'a>,
    pub system: &'a S,
    pub subcells: &'a [Coefficients<L::Float>],
}

impl<'a> StageView<'a> {
    /// The context for the elements in these packs.
    ///
    /// # Safety
    ///
    /// While it is in use, no other thread may touch what it writes of `access.writes`, nor write what it reads.
    #[inline(always)]
    pub unsafe fn context(&self, access: Access, packs: Range<usize>) -> Context<'a> {
        let Self { data, buffers: Rotation { start, from, to }, stage, guarded, dt, c_h, times, weights } = *self;
        let states = [data.state(start), data.state(from), data.state(to)];
        let bounds = data.method.bounds(guarded);
        Context { data, states, stage, guarded, bounds, dt, c_h, times, weights, access, packs }
    }
}

impl<'a> Context<'a> {
    /// The field itself, for prefetching and for single numbers. Some data have several, by `face`, direction or axis.
    #[inline(always)]
    pub fn field(&self, data: Data, face: usize) -> &'a Field {
        self.states.get(data as usize).copied().unwrap_or_else(
            #[inline(always)]
            || &self.data.fields(data)[face],
        )
    }

    #[inline(always)]
    pub fn field_mut(&self, data: Data, face: usize) -> FieldMut<'a> {
        debug_assert!(self.access.writes.contains(&data), "writing {data:?} is not declared");
        // SAFETY: the caller of `StageView::context` has promised this.
        unsafe { self.field(data, face).shared_mut() }
    }
}

impl<'a, S, L: Lanes> Deref for Kernels<'a, S, L> {
    type Target = Context<'a>;
    inline_all! { fn deref(&self) -> &Context<'a> { &self.context } }
}

/// Whether Cartesian lines have kernels of their own, which turn them onto the first axis. The scalar reference does without.
pub const fn turns_lines<S: System, L: Lanes>() -> bool {
    S::DESCRIPTION.isotropic && L::WIDTH > 1
}

impl<'a, S: System, L: Lanes> Kernels<'a, S, L> {
    #[inline(always)]
    pub fn read(&self, data: Data) -> View<'a, L> {
        self.read_face(data, 0)
    }

    #[inline(always)]
    pub fn write(&self, data: Data) -> ViewMut<'a, L> {
        self.write_face(data, 0)
    }

    #[inline(always)]
    pub fn read_face(&self, data: Data, face: usize) -> View<'a, L> {
        let Access { reads, writes, across } = self.access;
        debug_assert!(
            across.contains(&data) || reads.contains(&data) || writes.contains(&data),
            "{data:?} is not declared"
        );
        self.field(data, face).view_of(if across.contains(&data) { 0..usize::MAX } else { self.packs.clone() })
    }

    #[inline(always)]
    pub fn write_face(&self, data: Data, face: usize) -> ViewMut<'a, L> {
        debug_assert!(self.access.writes.contains(&data), "writing {data:?} is not declared");
        // SAFETY: the caller of `StageView::context` has promised this.
        unsafe { self.field(data, face).view_mut(self.packs.clone()) }
    }

    /// Whether this mesh's lines are turned.
    #[inline(always)]
    pub fn turns_lines(&self) -> bool {
        (const { turns_lines::<S, L>() }) && matches!(self.data.geometry, Geometry::Cartesian(_))
    }

    /// A Cartesian line has its axis swapped with the first, so that one kernel serves all directions.
    #[inline(always)]
    pub fn swap<M: Metric<L>>(direction: usize) -> AxisSwap {
        if M::UNIFORM { AxisSwap::new::<S>(direction) } else { AxisSwap::NONE }
    }

    /// How the last sweep swaps the axes. Whatever else finds the indicator's quantity swaps them alike, or a sum over
    /// components would round otherwise, and a resumed run would depart from an unbroken one.
    #[inline(always)]
    pub fn final_swap(&self) -> AxisSwap {
        AxisSwap::new::<S>(if self.turns_lines() { self.data.layout.dimension - 1 } else { 0 })
    }

    /// Fetches what lies beyond the ends of the line that is [ahead](crate::cpu::storage::Layout::ahead). Along the first direction it is
    /// mostly next in memory anyway.
    #[inline(always)]
    pub fn prefetch_ends(&self, data: Data, face: usize, bundle: &Bundle<impl Place>) {
        let layout = &self.data.layout;
        let Some((.., index)) = layout.ahead(bundle).filter(|_| bundle.direction > 0) else { return };
        for end in layout.outer[bundle.direction].get(index).into_iter().flatten() {
            self.field(data, face).stream(end.slot(L::WIDTH, L::WIDTH - 1) / L::WIDTH, 0).prefetch::<S::State<L>>(0);
        }
    }
}
