//! Everything that the kernels read and write.

use std::sync::atomic::AtomicU64;

use rayon::prelude::*;

use super::coefficients::Coefficients;
use super::field::{Field, Place, Turn, View};
use super::layout::Layout;
use crate::grid::Partition;
use crate::math::{Components, FirstAxis, Instructions, Lanes, Normal, Real, Vec3};
use crate::scheme::{Bounds, Method, Probe, Problem, Stage};
use crate::system::System;

/// The fields and tables of one partition.
pub struct Storage<S, L: Lanes> {
    pub system: S,
    pub method: Method,
    pub layout: Layout,
    pub subcells: Vec<Coefficients<L::Float>>,
    pub probe: Probe,
    pub geometry: Geometry<L>,
    /// Per bundle of the last direction, what turns `Σ wⱼ Jⱼ αⱼ` along its lines into their share of `∫ α`.
    pub cross_sections: Vec<Real<L>>,
    /// Per such bundle, the bits of that share, summed over the stages.
    pub alpha_sums: Vec<AtomicU64>,
    /// Whether `watched` is in use.
    pub senses: bool,
    /// The three states that a step rotates through.
    pub states: [Field<L>; 3],
    /// The register of a low-storage scheme.
    pub register: Field<L>,
    /// The indicator's quantity, in the state that the next stage starts from.
    pub watched: Field<L>,
    /// The indicator's α and the gate's roughness.
    pub sensed: Field<L>,
    /// Per subcell face, what switching it from the low-order to the high-order scheme adds to the node's substep.
    pub antidiffusion: Vec<Field<L>>,
    /// The locally bounded quantities of the FV substep, then its specific entropy.
    pub quantities: Field<L>,
    /// The α that the bounds need, the least specific entropy, then the least and greatest of each bounded quantity.
    pub limits: Field<L>,
}

/// The metric terms.
pub enum Geometry<L> {
    /// Nothing is stored per node: with unit normals, `1 / J` is `2 / width` of the line's direction.
    Cartesian { inverse_jacobian: [f64; 3] },
    /// `J` and `1 / J`; and per direction `Ja`, then the normal of the next subcell face.
    Curved { jacobian: Field<L>, vectors: Vec<Field<L>> },
}

/// A normal as a kernel gets it from the [`Geometry`].
pub trait Metric<L: Lanes>: Normal<L> {
    /// Whether it is the same all along a line.
    const UNIFORM: bool;
    fn from_line(vectors: &[Vec3<L>], j: usize) -> Self;
    fn mean(self, other: Self) -> Self;
}

impl<L: Lanes> Metric<L> for FirstAxis {
    const UNIFORM: bool = true;

    #[inline(always)]
    fn from_line(_: &[Vec3<L>], _: usize) -> Self {
        Self
    }

    #[inline(always)]
    fn mean(self, _: Self) -> Self {
        Self
    }
}

impl<L: Lanes> Metric<L> for Vec3<L> {
    const UNIFORM: bool = false;

    #[inline(always)]
    fn from_line(vectors: &[Vec3<L>], j: usize) -> Self {
        vectors[j]
    }

    #[inline(always)]
    fn mean(self, other: Self) -> Self {
        crate::math::mean(self, other)
    }
}

/// The storage as one stage sees it. The kernels are its methods.
pub struct Kernels<'a, S, L: Lanes> {
    pub data: &'a Storage<S, L>,
    /// The state at the start of the step, the state that the stage starts from, and its result.
    pub start: View<'a, L>,
    pub from: View<'a, L>,
    pub to: View<'a, L>,
    pub stage: Stage,
    pub bounds: Option<Bounds>,
    /// The size of the stage's substep.
    pub dt: f64,
    pub c_h: f64,
}

impl<S: System, L: Lanes> Storage<S, L> {
    pub const VARIABLES: usize = <S::State<L>>::LEN;

    pub fn new(system: S, problem: &Problem, partition: &Partition, threads: usize) -> Self {
        let (grid, method) = (&problem.grid, problem.method.clone());
        let layout = Layout::new(grid, partition, L::WIDTH, threads);
        let bounded = method.bounds(true).is_some();
        let field = |needed: bool, components: usize| Field::zeros(if needed { layout.packs } else { 0 }, components);
        let cross_section = |bundle: usize| {
            let (w, n) = (&grid.sbp.weights, layout.n);
            let area = |k: usize| [w[k % n], w[k / n]][..layout.dimension - 1].iter().product::<f64>();
            let jacobian = problem.units.box_metrics(grid).map_or(1.0, |metrics| metrics.jacobian);
            let mut section = L::splat(0.0);
            for (lane, value) in section.lanes_mut().iter_mut().enumerate() {
                *value = Self::rounded(layout.own_line(bundle, lane).map_or(0.0, |k| jacobian * area(k)));
            }
            Real(section)
        };
        Self {
            system,
            subcells: Coefficients::line(&grid.sbp, method.slope()),
            probe: Probe::new(&grid.sbp),
            geometry: Self::geometry(problem, partition, &layout),
            cross_sections: (0..layout.bundles()).map(cross_section).collect(),
            alpha_sums: (0..layout.bundles()).map(|_| AtomicU64::new(0)).collect(),
            senses: method.senses(),
            states: std::array::from_fn(|_| field(true, Self::VARIABLES)),
            register: field(method.is_low_storage(), Self::VARIABLES),
            watched: field(method.senses(), 1),
            sensed: field(true, 1 + usize::from(bounded)),
            antidiffusion: (0..2 * layout.dimension).map(|_| field(bounded, Self::VARIABLES)).collect(),
            quantities: field(bounded, S::DESCRIPTION.bounded.len() + 1),
            limits: field(bounded, 2 * S::DESCRIPTION.bounded.len() + 2),
            method,
            layout,
        }
    }

    /// How the last sweep turns the state. Whatever else finds the indicator's quantity turns it alike, or a sum over
    /// components would round otherwise, and a resumed run would depart from an unbroken one.
    #[inline(always)]
    pub fn final_turn(&self) -> Turn {
        let turns = S::DESCRIPTION.isotropic && matches!(self.geometry, Geometry::Cartesian { .. });
        Turn::new::<S>(if turns { self.layout.dimension - 1 } else { 0 })
    }

    pub fn rounded(value: f64) -> L::Float {
        <L::Float as Instructions>::splat(value)
    }

    fn geometry(problem: &Problem, partition: &Partition, layout: &Layout) -> Geometry<L> {
        if let Some(metrics) = problem.units.box_metrics(&problem.grid) {
            return Geometry::Cartesian { inverse_jacobian: metrics.inverse_half_widths };
        }
        let dimension = layout.dimension;
        let jacobian = Field::zeros(layout.node_packs, 2);
        let vectors: Vec<_> = (0..dimension).map(|_| Field::zeros(layout.node_packs, 2 * dimension)).collect();
        (0..layout.padded_elements()).into_par_iter().for_each(|element| {
            let metrics =
                problem.units.metrics(&problem.grid, partition.elements[element.min(partition.elements.len() - 1)]);
            for (node, (&j, slot)) in metrics.jacobian.iter().zip(layout.element_slots(element)).enumerate() {
                jacobian.view().set_value(slot, 0, Self::rounded(j));
                jacobian.view().set_value(slot, 1, Self::rounded(j.recip()));
                for (d, field) in vectors.iter().enumerate() {
                    let components =
                        metrics.ja[node][d][..dimension].iter().chain(&metrics.normals[node][d][..dimension]);
                    components
                        .enumerate()
                        .for_each(|(c, &value)| field.view().set_value(slot, c, Self::rounded(value)));
                }
            }
        });
        Geometry::Curved { jacobian, vectors }
    }

    /// `Ja` of a direction, the normal of the next subcell face, and `1 / J`.
    #[inline(always)]
    pub fn metrics(&self, place: impl Place, direction: usize) -> (Vec3<L>, Vec3<L>, Real<L>) {
        let (mut ja, mut normal) = (Vec3::splat(0.0), Vec3::splat(0.0));
        match &self.geometry {
            Geometry::Cartesian { inverse_jacobian } => {
                ja = Vec3::from_fn(
                    #[inline(always)]
                    |c| Real::new(f64::from(c == direction)),
                );
                (ja, ja, Real::new(inverse_jacobian[direction]))
            }
            Geometry::Curved { jacobian, vectors } => {
                let (field, dimension) = (vectors[direction].view(), self.layout.dimension);
                for c in 0..3 {
                    if c < dimension {
                        (ja[c], normal[c]) = (field.get(place, c), field.get(place, dimension + c));
                    }
                }
                (ja, normal, jacobian.view().get(place, 1))
            }
        }
    }

    pub fn bytes(&self) -> u64 {
        let metrics = match &self.geometry {
            Geometry::Cartesian { .. } => 0,
            Geometry::Curved { jacobian, vectors } => vectors.iter().chain([jacobian]).map(Field::bytes).sum(),
        };
        let scratch = [&self.register, &self.watched, &self.sensed, &self.quantities, &self.limits];
        let fields: u64 = self.states.iter().chain(&self.antidiffusion).chain(scratch).map(Field::bytes).sum();
        fields + metrics + self.layout.bytes() + size_of_val(self.cross_sections.as_slice()) as u64
    }
}
