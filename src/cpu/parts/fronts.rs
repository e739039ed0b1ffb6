//! Where water or a phase ends. The twin of `shaders/parts/fronts.wgsl`.
//!
//! A face whose high-order flux would read across such a *front* takes the finite-volume flux. The rest of the element
//! keeps its order, which matters on large blocks. That flux has an *antisymmetric* part too: the face's lower node sees it added
//! to Γ, and the upper one taken away.

use super::shores::{self, Sheets};
use crate::cpu::kernels::{Coefficients, Face, Kernels, Line, filled};
use crate::cpu::storage::Metric;
use crate::math::{Components, FirstAxis, Lanes, Mask, Real};
use crate::scheme::MARGIN;
use crate::systems::{Flux, System};

/// The antisymmetric parts along a bundle's lines.
pub struct Fronts<S: System, L: Lanes> {
    /// Per face, those of [`Line::high`] and of [`Line::low`]. They hold only if the line `blends`.
    high: Vec<S::State<L>>,
    low: Vec<S::State<L>>,
    blends: bool,
    pub sheets: Sheets<S, L>,
    /// Those of the element's faces, which are in their fluxes already. Only budgets ask.
    pub ends: [S::State<L>; 2],
}

impl<S: System, L: Lanes> Fronts<S, L> {
    pub fn new(line: &Line<S, L>) -> Self {
        let zeros = || filled(line.high[0].f, line.high.len());
        Self { high: zeros(), low: zeros(), blends: false, sheets: Sheets::new(line), ends: line.outer }
    }

    #[inline(always)]
    pub fn set_first_order<M: Metric<L>>(&mut self, kernels: &Kernels<S, L>, inner: bool, line: &mut Line<S, L>) {
        // The usual flux gets a loop of its own, in which nothing is left to choose.
        match kernels.data.method.surface_flux {
            Flux::Rusanov => kernel!(self.set_faces::<M>(kernels, None, inner, line)),
            flux => kernel!(self.set_faces::<M>(kernels, Some(flux), inner, line)),
        }
    }

    #[inline(always)]
    fn set_faces<M: Metric<L>>(
        &mut self,
        kernels: &Kernels<S, L>,
        other: Option<Flux>,
        inner: bool,
        line: &mut Line<S, L>,
    ) {
        let fluxes = FrontFluxes { kernels, system: &kernels.system.clone(), other };
        fluxes.set_element_faces::<M>(line, kernels.data.method.additions.posts_on_faces.then_some(&mut self.ends));
        if inner {
            self.set_inner_faces::<M>(&fluxes, line);
        }
    }

    #[inline(always)]
    fn set_inner_faces<M: Metric<L>>(&mut self, fluxes: &FrontFluxes<S, L>, line: &mut Line<S, L>) {
        let (&FrontFluxes { kernels, system, .. }, n, zero) = (fluxes, line.nodes.len(), Real::new(0.0));
        let (is_bounded, second_order) = (kernels.bounds.is_some(), kernels.data.method.reconstruction.is_some());
        let (nodes, ja, normals, alpha) = (&line.nodes[..], &line.ja[..n], &line.normals[..n], &mut line.alpha[..n]);
        let (high, low, fronts, shocks) =
            (&mut line.high[..n], &mut line.low[..n], &mut line.values[..n], &mut line.shocks[..n]);
        let (high_parts, low_parts, subcells) = (&mut self.high[..n], &mut self.low[..n], &kernels.subcells[..n]);
        let (mut any, mut most) = (zero, Real::new(f64::from(is_bounded)));
        for j in 1..n {
            fronts[j] = system.is_front(&nodes[j - 1], &nodes[j]);
            (any, most) = (any.max(fronts[j]), most.max(alpha[j]));
        }
        let (has_front, blends) = (any.gt(0.0).any(), any.max(most).gt(0.0));
        self.blends = blends.any();
        if !self.blends {
            return;
        }
        for j in 1..n {
            // A front counts as a shock.
            let subcell = &subcells[j - 1];
            shocks[j] = if has_front { nearness(subcell, fronts, j) } else { zero };
            let (near, mut face) = (shocks[j].gt(0.0), high[j]);
            let mut antisymmetric =
                shores::add_seen_of_pairs::<S, L, M>(system, (nodes, ja), subcell, j, blends, &mut face);
            let share = if is_bounded || second_order { zero } else { alpha[j] };
            if is_bounded || has_front || share.gt(0.0).any() {
                let sides = [&nodes[j - 1], &nodes[j]];
                let (mut first, mut first_antisymmetric) = fluxes.face(sides, M::from_line(normals, j), near);
                self.sheets.replace(j, &mut first.f, &mut first_antisymmetric);
                if is_bounded {
                    low[j].set(first);
                    low_parts[j].set(first_antisymmetric);
                } else {
                    face.blend(first, share);
                    antisymmetric = (first_antisymmetric - antisymmetric).mul_add(share, antisymmetric);
                }
                // A blend would leave a rounding error, and a vacuum has nothing to give.
                if has_front {
                    face.replace_where(near, first);
                    antisymmetric = Components::select(near, first_antisymmetric, antisymmetric);
                    if second_order {
                        alpha[j] = near.select(const { shores::alpha_near_front::<S>() }, alpha[j]);
                    }
                }
            }
            high[j].set(face);
            high_parts[j].set(antisymmetric);
        }
    }

    /// Blends the system's own flux between reconstructed `sides` into face j, if that is to be Rusanov's.
    #[inline(always)]
    pub fn blend_second_order<M: Metric<L>>(
        &mut self,
        system: &S,
        flux: Flux,
        [left, right]: [S::State<L>; 2],
        j: usize,
        line: &mut Line<S, L>,
    ) -> bool {
        self.high[j] = self.high[j] * (1.0 - line.alpha[j]);
        if flux == Flux::Rusanov {
            let (nodes, sides) =
                ([&line.nodes[j - 1], &line.nodes[j]], [system.primitive_node(left), system.primitive_node(right)]);
            let (f, g, antisymmetric) = system.front_face(
                Some(nodes),
                sides.each_ref(),
                M::from_line(&line.normals, j),
                line.shocks[j].gt(0.0),
            );
            line.high[j].blend(Face { f, g }, line.alpha[j]);
            self.high[j] = antisymmetric.mul_add(line.alpha[j], self.high[j]);
        }
        flux == Flux::Rusanov
    }

    #[inline(always)]
    pub fn antidiffusion(&self, j: usize, [below, above]: [S::State<L>; 2]) -> [S::State<L>; 2] {
        let antisymmetric = self.high[j] - self.low[j];
        [below + antisymmetric, above - antisymmetric]
    }

    #[inline(always)]
    pub fn net_flux(&self, is_bounded: bool, j: usize, net: S::State<L>) -> S::State<L> {
        let faces = if is_bounded { &self.low } else { &self.high };
        if self.blends { net - (faces[j] + faces[j + 1]) } else { net }
    }
}

/// The first-order flux: the system's own in place of Rusanov's, or some `other`.
struct FrontFluxes<'a, S: System, L: Lanes> {
    kernels: &'a Kernels<'a, S, L>,
    system: &'a S,
    other: Option<Flux>,
}

impl<S: System, L: Lanes> FrontFluxes<'_, S, L> {
    /// That between two nodes, and its antisymmetric part.
    #[inline(always)]
    fn face<M: Metric<L>>(&self, nodes: [&S::Node<L>; 2], n: M, near: Mask<L>) -> (Face<S, L>, S::State<L>) {
        let system = self.system;
        if let Some(flux) = self.other {
            let face = self.kernels.face_flux(flux, &system.primitive(nodes[0]), &system.primitive(nodes[1]), &n);
            return (face, Components::splat(0.0));
        }
        let (f, g, antisymmetric) = system.front_face(None, nodes, n, near);
        (Face { f, g }, antisymmetric)
    }

    /// Only one node sees an element's face, so its flux takes in the antisymmetric part. That may be `kept` too.
    #[inline(always)]
    fn set_element_faces<M: Metric<L>>(&self, line: &mut Line<S, L>, mut kept: Option<&mut [S::State<L>; 2]>) {
        let (system, nodes, n) = (self.system, &line.nodes[..], line.nodes.len());
        let faces = if self.kernels.bounds.is_some() { &mut line.low[..=n] } else { &mut line.high[..=n] };
        let (before, after) = (system.node(line.outer[0]), system.node(line.outer[1]));
        for (j, sides, sign) in [(0, [&before, &nodes[0]], -1.0), (n, [&nodes[n - 1], &after], 1.0)] {
            let near = system.is_front(sides[0], sides[1]).gt(0.0);
            let (Face { f, g }, antisymmetric) = self.face(sides, M::from_line(&line.normals, j), near);
            faces[j].set(Face { f: antisymmetric.mul_add(Real::new(sign), f), g });
            if let Some(kept) = &mut kept {
                kept[j.min(1)].set(antisymmetric);
            }
        }
    }
}

/// 1 where one of the `fronts` lies among the nodes that the high-order flux or the slopes of face j read. It is the upper face of
/// the `subcell`.
#[inline(always)]
fn nearness<L: Lanes>(subcell: &Coefficients<L::Float>, fronts: &[Real<L>], j: usize) -> Real<L> {
    let (central, mut near) = (&subcell.central, Real::new(0.0));
    let (first, last) = (central[0].0 as usize, central[central.len() - 1].0 as usize);
    for &front in &fronts[(first + 1).min(j - 1).max(1)..=last.max(j + 1).min(fronts.len() - 1)] {
        near = near.max(front);
    }
    near
}

/// Zero where a front lies among three `nodes`, and else the `value`.
#[inline(always)]
pub fn unless_among<S: System, L: Lanes>(system: &S, nodes: &[S::Node<L>], value: Real<L>) -> Real<L> {
    value * (1.0 - system.is_front(&nodes[0], &nodes[1]).max(system.is_front(&nodes[1], &nodes[2])))
}

/// What the indicator measures a squared difference in velocity against.
#[inline(always)]
pub fn margin<S: System, L: Lanes>(system: &S, node: &S::Node<L>) -> Real<L> {
    MARGIN * system.speeds(node, FirstAxis).1.squared()
}

/// The sum of the squares of a `difference` in the primitive variables: the velocities' times a `weight`, and the others' over their own size, which
/// is half their `sum`. The level of water is watched already, and its bottom does not count.
#[inline(always)]
pub fn squares<S: System, L: Lanes>(difference: S::State<L>, sum: S::State<L>, weight: Real<L>) -> Real<L> {
    let (names, mut squares) = (&S::DESCRIPTION, Real::new(0.0));
    for k in 0..names.conserved.len() {
        if names.vectors.iter().any(|&first| (first..first + names.max_dimension).contains(&k)) {
            squares = difference[k].squared().mul_add(weight, squares);
        } else if !names.has_shores {
            squares += (2.0 * difference[k] / sum[k].abs().max(difference[k].abs()).max(L::SMALLEST)).squared();
        }
    }
    squares
}
