//! What the [fronts](super::fronts) of shallow water need beyond those of two phases. The twin of `shaders/parts/shores.wgsl`.
//!
//! The indicator and the local bounds watch the level, whose zero is anywhere. So they measure it against the depth. Friction changes
//! the flux of a sheet on a slope.

use std::any::Any;

use crate::cpu::kernels::{Coefficients, Face, Joint, Kernels, Line, filled};
use crate::cpu::storage::{AxisSwap, Bundle, Metric, Place};
use crate::math::{Components, Lanes, Mask, Real, Vec3, Vector, mean, minmod};
use crate::scheme::Data;
use crate::systems::{Flux, Stretch, System, Water};

/// The system itself, if it is water. That is known as the kernel is compiled.
#[inline(always)]
pub fn water<S: System>(system: &S) -> Option<&Water> {
    if const { S::DESCRIPTION.has_shores } { (system as &dyn Any).downcast_ref() } else { None }
}

/// A state of water as another type, which is the same but for its name.
#[inline(always)]
pub fn cast<L: Lanes, From: Components<L>, To: Components<L>>(u: From) -> To {
    let mut same = To::splat(0.0);
    for k in 0..From::LEN.min(To::LEN) {
        same[k] = u[k];
    }
    same
}

/// The first-order fluxes of a bundle's inner faces, where they are those of a sheet.
pub struct Sheets<S: System, L: Lanes> {
    /// Per face, 1 in those lanes; and the flux with its antisymmetric part. They hold only if there are `any`.
    lanes: Vec<Real<L>>,
    faces: Vec<[S::State<L>; 2]>,
    any: bool,
}

impl<S: System, L: Lanes> Sheets<S, L> {
    pub fn new(line: &Line<S, L>) -> Self {
        Self { lanes: line.alpha.clone(), faces: filled(line.outer, line.nodes.len()), any: false }
    }

    #[inline(always)]
    pub fn find<M: Metric<L>>(&mut self, kernels: &Kernels<S, L>, bundle: &Bundle<impl Place>, line: &Line<S, L>) {
        let method = &kernels.data.method;
        let Some(water) = water(kernels.system) else { return };
        if !method.additions.friction || method.surface_flux != Flux::Rusanov {
            return;
        }
        kernel!({
            self.any = false;
            if !Water::may_be_steep::<L>(line.u.iter().map(
                #[inline(always)]
                |&u| cast(u),
            )) {
                return;
            }
            for (j, u) in line.u.windows(2).enumerate() {
                let [l, r] = [cast(u[0]), cast(u[1])];
                let is_steep = Water::is_steep::<L>(l, r);
                self.lanes[j + 1] = is_steep.select(1.0, 0.0);
                if is_steep.any() {
                    let (stretch, n) =
                        (stretch::<S, L, M>(kernels, (bundle, j), &line.u), M::from_line(&line.normals, j + 1));
                    let [f, antisymmetric] = water.sheet_face([&water.node(l), &water.node(r)], n, &stretch);
                    (self.faces[j + 1], self.any) = ([cast(f), cast(antisymmetric)], true);
                }
            }
        })
    }

    /// Puts that of face j in place of the usual one.
    #[inline(always)]
    pub fn replace(&self, j: usize, f: &mut S::State<L>, antisymmetric: &mut S::State<L>) {
        if const { S::DESCRIPTION.has_shores } && self.any {
            let (lanes, [own, own_antisymmetric]) = (self.lanes[j], self.faces[j]);
            *f = Components::select(lanes.gt(0.0), own, *f);
            *antisymmetric = Components::select(lanes.gt(0.0), own_antisymmetric, *antisymmetric);
        }
    }
}

/// What lies between node j of a bundle and the next.
#[inline(always)]
fn stretch<S: System, L: Lanes, M: Metric<L>>(
    kernels: &Kernels<S, L>,
    (bundle, j): (&Bundle<impl Place>, usize),
    u: &[S::State<L>],
) -> Stretch<L> {
    let (data, direction, subcell) = (kernels.data, bundle.direction, &kernels.subcells[j]);
    let (mut tangent, mut manning) = (Vec3::splat(0.0), [Real::new(1.0); 2]);
    for (side, place) in [bundle.node(j), bundle.node(j + 1)].into_iter().enumerate() {
        let (ja, _, inverse_jacobian) = data.geometry.metrics::<L>(place, direction);
        if M::UNIFORM {
            tangent[0] += 0.5 / inverse_jacobian;
        } else {
            let other = data.geometry.metrics::<L>(place, data.layout.dimension - 1 - direction).0;
            let along = if data.layout.dimension > 1 { Vector([other[1], -other[0], other[2]]) } else { ja };
            tangent = along.mul_add(0.5 / (ja.dot(along) * inverse_jacobian), tangent);
        }
        if data.method.additions.manning {
            manning[side] = kernels.read(Data::Manning).get(place, 0);
        }
    }
    let share = Real::broadcast(subcell.reach[1]) * Real::broadcast(subcell.inverse_spacing[1]);
    // An end node has no slope.
    let (spacing, rises) =
        (Real::broadcast(subcell.spacing[1]), [u[j] - u[j.max(1) - 1], u[(j + 2).min(u.len() - 1)] - u[j + 1]]);
    let beside = [
        Vector([rises[0][1], rises[0][2], tangent[2]]) * (spacing * Real::broadcast(subcell.inverse_spacing[0])),
        Vector([rises[1][1], rises[1][2], tangent[2]])
            * (spacing * Real::broadcast(kernels.subcells[j + 1].inverse_spacing[1])),
    ];
    Stretch { way: tangent * spacing, share, manning, beside }
}

/// Where a mortar's high order would take the slope between two states for a step. Only that of a second-order operator does.
#[inline(always)]
pub fn misses_slope<S: System, L: Lanes>(kernels: &Kernels<S, L>, l: S::State<L>, r: S::State<L>) -> Mask<L> {
    if !kernels.data.method.additions.friction || kernels.data.problem.grid.sbp.bandwidth() > 1 {
        return Mask::new(false);
    }
    Water::is_steep::<L>(cast(l), cast(r)) & (r[Water::BOTTOM] - l[Water::BOTTOM]).abs().gt(0.0)
}

/// The step from the coarse bottom of a mortar to the fine one that both its ends have. There the two sides' nodes coincide.
#[inline(always)]
pub fn cliff<S: System, L: Lanes>(kernels: &Kernels<S, L>, joints: &[Joint<S, L>]) -> Real<L> {
    let (coarse, fine) = joints.split_at(kernels.data.problem.grid.face_nodes());
    let first = fine[0].own.u[Water::BOTTOM] - coarse[0].own.u[Water::BOTTOM];
    minmod(first, fine[fine.len() - 1].own.u[Water::BOTTOM] - coarse[coarse.len() - 1].own.u[Water::BOTTOM])
}

#[inline(always)]
pub fn depth<S: System, L: Lanes>(system: &S, u: S::State<L>) -> Real<L> {
    system.density(0, u)
}

#[inline(always)]
pub fn is_wet<S: System, L: Lanes>(system: &S, depth: Real<L>) -> Mask<L> {
    depth.gt(system.negligible_density())
}

/// A state on a bottom at the datum, of which means can be taken. It keeps its depth; or in a substep its level, which the bounds read.
#[inline(always)]
pub fn without_bottom<S: System, L: Lanes>(system: &S, mut u: S::State<L>, data: Data) -> S::State<L> {
    u[0] = if data == Data::Substep { system.bounded(0, u) } else { depth(system, u) };
    u[Water::BOTTOM] = Real::new(0.0);
    u
}

pub fn lies_between<S: System>(system: &S, one: &S::Node<f64>, other: &S::Node<f64>) -> bool {
    system.is_front(one, other).0 > 0.0
}

#[inline(always)]
pub fn watch_depth<S: System, L: Lanes>(kernels: &Kernels<S, L>, bundle: &Bundle<impl Place>, sizes: &mut [Real<L>]) {
    for (j, size) in sizes.iter_mut().enumerate() {
        let u = kernels.read(Data::State).load(bundle.node(j), AxisSwap::NONE);
        *size = depth::<S, L>(kernels.system, u).max(kernels.system.negligible_density());
    }
}

/// The α of the second-order scheme near a front. Dry land may not have slopes.
pub const fn alpha_near_front<S: System>() -> f64 {
    if S::DESCRIPTION.has_shores { 0.0 } else { 1.0 }
}

/// Adds to the high-order `face` j the sums (8) of the pressure that each of its nodes alone sees, and gives their antisymmetric part.
/// A node's two faces cancel that, unless one `blends`.
#[inline(always)]
pub fn add_seen_of_pairs<S: System, L: Lanes, M: Metric<L>>(
    system: &S,
    (nodes, ja): (&[S::Node<L>], &[Vec3<L>]),
    subcell: &Coefficients<L::Float>,
    j: usize,
    blends: Mask<L>,
    face: &mut Face<S, L>,
) -> S::State<L> {
    let mut antisymmetric = <S::State<L>>::splat(0.0);
    if const { !S::DESCRIPTION.has_shores } {
        return antisymmetric;
    }
    let (own, mut sums) = ([nodes[j - 1], nodes[j]], [Vec3::splat(0.0); 2]);
    for &([l, m], s) in &subcell.straddlers {
        let (l, m) = (l as usize, m as usize);
        let n = M::from_line(ja, l).mean(M::from_line(ja, m)).times(Real::broadcast(s));
        for side in 0..2 {
            sums[side] = n.mul_add(system.seen_of_pair(&own[side], &nodes[l], &nodes[m]), sums[side]);
        }
    }
    let [lower, upper] = sums;
    for c in 0..if M::UNIFORM { 1 } else { 2 } {
        face.f[1 + c] += blends.select(mean(lower[c], upper[c]), 0.0);
        antisymmetric[1 + c] = blends.select(0.5 * (lower[c] - upper[c]), 0.0);
    }
    antisymmetric
}
