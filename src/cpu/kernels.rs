//! What a kernel may touch.

use std::ops::Range;

use super::field::{Field, View, ViewMut};
use super::storage::Storage;
use crate::math::Lanes;
use crate::scheme::{Access, Bounds, Data, Rotation, Stage};

/// The storage as one stage sees it.
pub struct StageView<'a, S, L: Lanes> {
    pub data: &'a Storage<S, L>,
    pub buffers: Rotation,
    pub stage: Stage,
    pub guarded: bool,
    /// The size of the stage's substep.
    pub dt: f64,
    pub c_h: f64,
    /// When the stage's state holds, and when its result does.
    pub times: [f64; 2],
}

/// The same for one pass over some elements. The kernels are its methods. A debug build holds them to the pass's
/// [`Access`].
pub struct Kernels<'a, S, L: Lanes> {
    pub data: &'a Storage<S, L>,
    /// [`Data::Start`], [`Data::State`] and [`Data::Substep`].
    states: [&'a Field<L>; 3],
    pub stage: Stage,
    pub bounds: Option<Bounds>,
    pub dt: f64,
    pub c_h: f64,
    pub times: [f64; 2],
    access: Access,
    packs: Range<usize>,
}

impl<'a, S, L: Lanes> StageView<'a, S, L> {
    /// The kernels for the elements in these packs.
    ///
    /// # Safety
    ///
    /// While they run, no other thread may touch what they write of `access.writes`, nor write what they read.
    #[inline(always)]
    pub unsafe fn kernels(&self, access: Access, packs: Range<usize>) -> Kernels<'a, S, L> {
        let Self { data, buffers: Rotation { start, from, to }, stage, guarded, dt, c_h, times } = *self;
        let states = [&data.states[start], &data.states[from], &data.states[to]];
        Kernels { data, states, stage, bounds: data.method.bounds(guarded), dt, c_h, times, access, packs }
    }
}

impl<'a, S, L: Lanes> Kernels<'a, S, L> {
    /// The field itself, for prefetching. Some data have several, by `face`, direction or axis.
    #[inline(always)]
    pub fn field(&self, data: Data, face: usize) -> &'a Field<L> {
        match data {
            Data::Start => self.states[0],
            Data::State => self.states[1],
            Data::Substep => self.states[2],
            Data::Register => &self.data.register,
            Data::Indicator => &self.data.indicator,
            Data::Alpha => &self.data.alpha,
            Data::Pressure => &self.data.pressure,
            Data::Antidiffusion => &self.data.antidiffusion[face],
            Data::Quantities => &self.data.quantities,
            Data::Limits => &self.data.limits,
            Data::DiffusiveFlux => &self.data.diffusive_fluxes[face],
            Data::Diffusivities => &self.data.diffusivities,
            Data::MassFlux => &self.data.mass_flux[face],
            Data::Peaks => &self.data.peaks,
            Data::Fractions => &self.data.fractions,
            Data::Transport => &self.data.transport[face],
        }
    }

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
        // SAFETY: the caller of `StageView::kernels` has promised this.
        unsafe { self.field(data, face).view_mut(self.packs.clone()) }
    }
}
