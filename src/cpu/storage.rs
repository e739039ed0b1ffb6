//! Everything that the kernels read and write.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use rayon::ThreadPool;

use super::coefficients::Coefficients;
use super::field::{AxisSwap, Field};
use super::layout::Layout;
use super::place::Place;
use super::scalars::Work;
use crate::grid::{Metrics, Partition};
use crate::math::{Components, FirstAxis, Instructions, Lanes, Normal, Real, Vec3};
use crate::scheme::{Edge, Method, OpenSide, Probe, Problem};
use crate::systems::System;

/// The fields and tables of one partition.
pub struct Storage<S, L: Lanes> {
    pub system: S,
    pub problem: Arc<Problem>,
    pub method: Method,
    pub layout: Layout,
    pub subcells: Vec<Coefficients<L::Float>>,
    pub probe: Probe,
    pub geometry: Geometry<L>,
    /// Per bundle of the last direction, what turns `Σ wⱼ Jⱼ αⱼ` along its lines into their share of `∫ α`.
    pub cross_sections: Vec<Real<L>>,
    /// Per such bundle, the bits of that share, summed over the stages.
    pub alpha_sums: Vec<AtomicU64>,
    /// The three states that a step rotates through.
    pub states: [Field<L>; 3],
    /// The rest of [`Data`](crate::scheme::Data). A field that the method does not need is empty.
    pub register: Field<L>,
    pub indicator: Field<L>,
    pub alpha: Field<L>,
    pub pressure: Field<L>,
    /// By face.
    pub antidiffusion: Vec<Field<L>>,
    pub quantities: Field<L>,
    pub limits: Field<L>,
    /// By axis. Before a boundary ghost has its flux, the first holds the boundary's diffused variables there.
    pub diffusive_fluxes: Vec<Field<L>>,
    pub diffusivities: Field<L>,
    /// By direction, through both faces.
    pub mass_flux: Vec<Field<L>>,
    pub fractions: Field<L>,
    pub peaks: Field<L>,
    /// Scalar after scalar: see [`Work`].
    pub transport: Vec<Field<L>>,
    /// See [`Physics`](crate::scheme::Physics).
    pub coefficients: Field<L>,
    /// With diffusion, per boundary ghost.
    pub edges: Vec<Edge>,
    /// See [`OpenSide`].
    pub open_sides: Vec<f64>,
}

/// The components of the fields that hold no state.
pub mod component {
    /// Of `indicator`.
    pub const INDICATOR: usize = 0;
    /// Of `pressure`.
    pub const PRESSURE: usize = 0;
    /// Of `alpha` and of `limits`.
    pub const ALPHA: usize = 0;
    /// Of `alpha`.
    pub const ROUGHNESS: usize = 1;
    /// Of `quantities`: the specific entropy, then each bounded quantity.
    pub const ENTROPY: usize = 0;
    pub const fn bounded(k: usize) -> usize {
        1 + k
    }
    /// Of `limits`: the least specific entropy, then the range of each bounded quantity.
    pub const LEAST_ENTROPY: usize = 1;
    pub const fn least(k: usize) -> usize {
        2 + 2 * k
    }
    pub const fn greatest(k: usize) -> usize {
        3 + 2 * k
    }
    /// Of a curved mesh's `jacobian`.
    pub const JACOBIAN: usize = 0;
    pub const INVERSE_JACOBIAN: usize = 1;
}

/// The metric terms.
pub enum Geometry<L> {
    /// Nothing is stored per node: with unit normals, `1 / J` is `2 / width` of the line's direction.
    Cartesian { inverse_jacobian: [f64; 3] },
    /// `J` and `1 / J`; and per direction `Ja`, then the normal of the next subcell face.
    Curved { jacobian: Field<L>, vectors: Vec<Field<L>> },
}

impl<L: Lanes> Geometry<L> {
    fn new(pool: &ThreadPool, problem: &Problem, partition: &Partition, layout: &Layout) -> Self {
        if let Some(metrics) = problem.units.box_metrics(&problem.grid) {
            return Self::Cartesian { inverse_jacobian: metrics.inverse_half_widths };
        }
        let dimension = layout.dimension;
        let metrics = |element: usize| {
            problem.units.metrics(&problem.grid, partition.elements[element.min(partition.elements.len() - 1)])
        };
        // One field, so that each element's metrics are computed once.
        let mut terms = Field::zeros(layout.node_packs, 2 + 2 * dimension * dimension);
        terms.fill_elements(pool, layout, |element, set| {
            let Metrics { jacobian, ja, normals } = metrics(element);
            for (node, jacobian) in jacobian.into_iter().enumerate() {
                let vectors = (0..dimension).flat_map(|d| [&ja[node][d][..dimension], &normals[node][d][..dimension]]);
                let numbers = [jacobian, jacobian.recip()].into_iter().chain(vectors.flatten().copied());
                numbers.enumerate().for_each(|(k, value)| set(node, k, value));
            }
        });
        let jacobian = terms.components(0..2);
        let vectors =
            (0..dimension).map(|d| terms.components(2 + 2 * dimension * d..2 + 2 * dimension * (d + 1))).collect();
        Self::Curved { jacobian, vectors }
    }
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

/// Whether Cartesian lines have kernels of their own, which turn them onto the first axis. The scalar reference does without.
pub const fn turns_lines<S: System, L: Lanes>() -> bool {
    S::DESCRIPTION.isotropic && L::WIDTH > 1
}

impl<S: System, L: Lanes> Storage<S, L> {
    pub const VARIABLES: usize = <S::State<L>>::LEN;

    pub fn new(system: S, problem: &Arc<Problem>, partition: &Partition, pool: &ThreadPool) -> Self {
        let (grid, method) = (&problem.grid, problem.method.clone());
        let layout = Layout::new(grid, partition, L::WIDTH, super::gathers_lines::<L>(), pool.current_num_threads());
        let (bounded, additions, per_node) =
            (method.bounds(true).is_some(), method.additions, problem.physics.per_node);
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
            geometry: Geometry::new(pool, problem, partition, &layout),
            cross_sections: (0..layout.bundles()).map(cross_section).collect(),
            alpha_sums: (0..layout.bundles()).map(|_| AtomicU64::new(0)).collect(),
            states: std::array::from_fn(|_| field(true, problem.width())),
            register: field(method.is_low_storage(), problem.width()),
            indicator: field(method.indicates(), 1),
            alpha: field(true, 1 + usize::from(bounded)),
            pressure: field(method.looks_for_shocks(), 1),
            antidiffusion: (0..2 * layout.dimension).map(|_| field(bounded, Self::VARIABLES)).collect(),
            quantities: field(bounded, component::bounded(S::DESCRIPTION.bounded.len())),
            limits: field(bounded, component::least(S::DESCRIPTION.bounded.len())),
            diffusive_fluxes: (0..layout.dimension).map(|_| field(additions.diffusion, Self::VARIABLES)).collect(),
            diffusivities: field(additions.boundary_diffusivities, 3),
            open_sides: pool.install(|| OpenSide::all(problem, partition)),
            mass_flux: (0..layout.dimension).map(|_| field(additions.scalars > 0, 2)).collect(),
            fractions: field(true, additions.scalars),
            transport: (0..additions.scalars * (1 + layout.dimension))
                .map(|k| field(true, if k % (1 + layout.dimension) == 0 { Work::<L>::LEN } else { 2 }))
                .collect(),
            peaks: field(true, problem.physics.peaks.len()),
            coefficients: field(true, per_node),
            edges: partition
                .boundary
                .iter()
                .filter(|_| additions.diffusion)
                .map(|node| Edge::new(problem, node))
                .collect(),
            problem: problem.clone(),
            method,
            layout,
        }
    }

    /// How the last sweep swaps the axes. Whatever else finds the indicator's quantity swaps them alike, or a sum over
    /// components would round otherwise, and a resumed run would depart from an unbroken one.
    #[inline(always)]
    pub fn final_swap(&self) -> AxisSwap {
        let swaps = turns_lines::<S, L>() && matches!(self.geometry, Geometry::Cartesian { .. });
        AxisSwap::new::<S>(if swaps { self.layout.dimension - 1 } else { 0 })
    }

    /// One of the parts of a boundary ghost's [`OpenSide`] numbers.
    pub fn open_side(&self, ghost: usize, part: usize) -> &[f64] {
        &self.open_sides[(OpenSide::PARTS * ghost + part) * Self::VARIABLES..][..Self::VARIABLES]
    }

    pub fn rounded(value: f64) -> L::Float {
        <L::Float as Instructions>::splat(value)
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
                (ja, normal, jacobian.view().get(place, component::INVERSE_JACOBIAN))
            }
        }
    }

    pub fn bytes(&self) -> u64 {
        let metrics = match &self.geometry {
            Geometry::Cartesian { .. } => 0,
            Geometry::Curved { jacobian, vectors } => vectors.iter().chain([jacobian]).map(Field::bytes).sum(),
        };
        let scratch = [&self.register, &self.indicator, &self.alpha, &self.pressure, &self.quantities, &self.limits];
        let added = self.mass_flux.iter().chain(&self.transport).chain([
            &self.fractions,
            &self.peaks,
            &self.coefficients,
            &self.diffusivities,
        ]);
        let fields: u64 = self
            .states
            .iter()
            .chain(&self.antidiffusion)
            .chain(&self.diffusive_fluxes)
            .chain(scratch)
            .chain(added)
            .map(Field::bytes)
            .sum();
        fields
            + metrics
            + self.layout.bytes()
            + (size_of_val(&self.cross_sections[..]) + size_of_val(&self.open_sides[..])) as u64
    }
}
