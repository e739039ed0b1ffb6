//! The flux across a mortar, as far as the host prepares it. `docs/refinement.md` has the formulas.
//!
//! A mortar's faces are listed, and each of its nodes has a ghost. That holds a mean of the opposite side, for all that looks across a face
//! without passing a flux: local bounds, gradients and the scalars' upwind values.
//!
//! The flux is a blend of two sums over pairs of nodes, with one α for the mortar. That α comes from the mortar's own states, so it is
//! known before the sweep and needs no further exchange.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::{EntropyBound, Method, Problem};
use crate::grid::{Coupling, Mortar, Partition};
use crate::systems::Flux;

/// What the back ends keep of each node of a mortar, in the solver's units.
pub(crate) struct MortarNode;

impl MortarNode {
    /// Its `Ja`, turned to point from the coarse side to the fine one and scaled so that both measure the same face, of a size near one.
    pub const NORMAL: usize = 0;
    /// Its two [potentials](Coupling::potentials), by [`Order`](crate::sbp::Order).
    pub const POTENTIALS: usize = 3;
    /// Its own `Ja` over that normal.
    pub const FRAME: usize = 9;
    /// `1 / (J w)` along its line.
    pub const LIFT: usize = 10;
    /// The density and the pressure of balanced gravity.
    pub const BACKGROUND: usize = 11;
    /// The α that the case gives there.
    pub const ALPHA: usize = 13;
    pub const NUMBERS: usize = 14;

    /// Those of all mortars of a partition.
    pub fn all(problem: &Problem, partition: &Partition) -> Vec<[f64; Self::NUMBERS]> {
        let Some(coupling) = problem.coupling() else { return Vec::new() };
        partition.mortars.par_iter().flat_map_iter(|mortar| Self::of(problem, coupling, mortar)).collect()
    }

    fn of(problem: &Problem, coupling: &Coupling, mortar: &Mortar) -> Vec<[f64; Self::NUMBERS]> {
        let (grid, units) = (&*problem.grid, &problem.units);
        let (mut all, mut normals) = (Vec::with_capacity(coupling.nodes()), Vec::with_capacity(coupling.nodes()));
        let reads_position = problem.physics.atmosphere.is_some() || problem.alpha.is_some();
        let mut size = None;
        for (index, side) in mortar.sides.iter().enumerate() {
            let (direction, widths) = (side.face / 2, units.box_metrics(grid, side.element));
            let metrics = widths.is_none().then(|| units.metrics(grid, side.element));
            let positions = reads_position.then(|| grid.coordinates(side.element));
            // Along the axes each side has a normal of length one already.
            let share = if index > 0 && widths.is_none() { (mortar.sides.len() - 1) as f64 } else { 1.0 };
            let way = if (side.face % 2 == 1) == (index == 0) { 1.0 } else { -1.0 };
            for node in (0..grid.face_nodes()).map(|k| side.node(grid, k)) {
                let (ja, inverse_jacobian) = match (&widths, &metrics) {
                    (Some(widths), _) => (DVec3::AXES[direction], widths.inverse_half_widths[direction]),
                    (_, metrics) => {
                        let metrics = metrics.as_ref().expect("a curved element has metrics");
                        (metrics.ja[node][direction].into(), metrics.jacobian[node].recip())
                    }
                };
                let frame = way * *size.get_or_insert_with(|| ja.length().log2().round().exp2()) / share;
                let mut own = [0.0; Self::NUMBERS];
                (own[Self::FRAME], own[Self::LIFT]) = (frame, inverse_jacobian / grid.sbp.weights[0]);
                if let Some(x) = positions.as_ref().map(|positions| positions[node]) {
                    own[Self::ALPHA] = problem.alpha.as_ref().map_or(0.0, |alpha| alpha.value(x).clamp(0.0, 1.0));
                    problem
                        .physics
                        .atmosphere
                        .iter()
                        .for_each(|gas| gas.evaluate(x, 0.0, &mut own[Self::BACKGROUND..][..2]));
                }
                if problem.physics.atmosphere.is_some() {
                    own[Self::BACKGROUND] /= units.of_primitive(0);
                    own[Self::BACKGROUND + 1] /= units.of_primitive(4);
                }
                (ja / frame).write_to_slice(&mut own[Self::NORMAL..]);
                normals.push(ja / frame);
                all.push(own);
            }
        }
        for order in (0..2).filter(|_| !grid.is_cartesian()) {
            for (own, potential) in all.iter_mut().zip(coupling.potentials(&normals, order)) {
                potential.write_to_slice(&mut own[Self::POTENTIALS + 3 * order..]);
            }
        }
        all
    }
}

/// What the α of a mortar must keep. It holds for each node's *bar state*, `u − (Γ − Γ(u, u)) / λ`, which is what the mortar alone makes of
/// the node while the fastest wave crosses it. A substep is a mean of such states.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MortarBounds {
    /// Whether densities and pressures keep [some](Self::KEPT) of their size.
    pub positive: bool,
    /// If the bounded quantities stay in the range of the nodes opposite, the share of their size by which they may leave it.
    pub slack: Option<f64>,
    pub entropy: Option<EntropyBound>,
}

impl MortarBounds {
    pub const KEPT: f64 = 0.5;
    /// Where local bounds are not asked for everywhere, this much spares a smooth extremum.
    const SMOOTH: f64 = 1e-3;
}

impl Method {
    /// Those of an ordinary or a guarded step.
    pub fn mortar_bounds(&self, guarded: bool) -> MortarBounds {
        let bounds = self.bounds(guarded);
        let (local, is_watched) =
            (bounds.filter(|bounds| bounds.gate.is_none()).unwrap_or_default(), self.sensor.reads_the_state());
        let has_range = is_watched || bounds.is_some_and(|bounds| bounds.is_local());
        MortarBounds {
            positive: is_watched || bounds.is_some(),
            slack: has_range.then_some(if local.local_density { 0.0 } else { MortarBounds::SMOOTH }),
            entropy: local.entropy,
        }
    }

    /// Whether the surface flux damps jumps. A mortar then takes Rusanov's.
    pub fn damps_faces(&self) -> bool {
        matches!(self.surface_flux, Flux::Rusanov | Flux::Riemann(_))
    }
}

impl Problem {
    /// Whether budgets must be told what a mortar's one side loses and the other does not gain.
    pub fn posts_on_mortars(&self) -> bool {
        let additions = self.method.additions;
        self.coupling().is_some() && additions.posts_on_faces && (self.names().has_fronts || additions.atmosphere)
    }

    /// That of the mortars, if the mesh may have any.
    pub fn coupling(&self) -> Option<&Arc<Coupling>> {
        self.grid.forest().filter(|_| self.grid.dimension() > 1).map(|forest| &forest.coupling)
    }
}
