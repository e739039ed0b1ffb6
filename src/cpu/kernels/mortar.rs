//! A thread's working memory for a bunch of mortars, and the sums over their pairs.

use super::context::Kernels;
use super::line::Face;
use crate::cpu::storage::{AxisSwap, Geometry, Pack, Slots};
use crate::math::{Components, Lanes, Real, Vec3, Vector, mean};
use crate::sbp::{Order, Pair};
use crate::scheme::{Data, MortarNode};
use crate::systems::System;

/// A state with its node.
pub struct Held<S: System, L: Lanes> {
    pub u: S::State<L>,
    pub node: S::Node<L>,
}

/// What a node sees of its pairs.
pub struct Seen<S: System, L: Lanes> {
    pub face: Face<S, L>,
    /// The part of the symmetric factors that does not go by the normal.
    pub even: S::Terms<L>,
    /// The part of the flux that the other side does not see.
    pub unshared: S::State<L>,
}

impl<S: System, L: Lanes> Seen<S, L> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { face: Face::zero(), even: Components::splat(0.0), unshared: Components::splat(0.0) }
    }

    #[inline(always)]
    pub fn add(&mut self, face: Face<S, L>, even: S::Terms<L>, factor: Real<L>) {
        self.face.set(face.mul_add(factor, self.face));
        self.even = even.mul_add(factor, self.even);
    }
}

/// One node of each mortar. See [`MortarNode`].
pub struct Joint<S: System, L: Lanes> {
    pub entry: Pack,
    pub place: Slots,
    pub ghost: Slots,
    /// 1 on the coarse side, where the normal points outwards, and else −1.
    pub outwards: f64,
    /// One over the sum of its entries.
    pub inverse_weight: f64,
    pub own: Held<S, L>,
    /// In the order of the states' components.
    pub normal: Vec3<L>,
    pub frame: Real<L>,
    pub potentials: [Vec3<L>; 2],
    pub background: Vector<L, 2>,
    /// By [`Order`].
    pub seen: [Seen<S, L>; 2],
    /// Room for a pass: what it gives its pairs, and what it takes from them; some numbers, and their ranges.
    pub given: Seen<S, L>,
    pub taken: S::State<L>,
    pub quantities: Vector<L, 5>,
    pub least: Vector<L, 5>,
    pub greatest: Vector<L, 5>,
}

/// The nodes of one bunch.
pub struct Bunch<S: System, L: Lanes> {
    pub joints: Vec<Joint<S, L>>,
    pub swap: AxisSwap,
    pub is_curved: bool,
}

impl<S: System, L: Lanes> Bunch<S, L> {
    pub fn new() -> Self {
        Self { joints: Vec::new(), swap: AxisSwap::NONE, is_curved: false }
    }

    /// The two nodes of a pair.
    #[inline(always)]
    pub fn pair(&mut self, pair: &Pair) -> [&mut Joint<S, L>; 2] {
        let (coarse, fine) = self.joints.split_at_mut(pair.fine);
        [&mut coarse[pair.coarse], &mut fine[0]]
    }

    /// The vector `c` of a pair, in the order of the states' components.
    #[inline(always)]
    pub fn vector(&self, pair: &Pair, order: Order) -> Vec3<L> {
        let (l, r, entry) = (&self.joints[pair.coarse], &self.joints[pair.fine], pair.entries[order as usize]);
        if !self.is_curved {
            return l.normal * entry;
        }
        let drop = l.potentials[order as usize] - r.potentials[order as usize];
        drop.mul_add(Real::new(pair.bond), mean(l.normal, r.normal) * entry)
    }

    /// Gives each node as `taken` the mean of what its pairs of this order have as their `given` flux.
    #[inline(always)]
    pub fn interpolate(&mut self, pairs: &[Pair], order: Order) {
        for joint in &mut self.joints {
            joint.taken = Components::splat(0.0);
        }
        for pair in pairs {
            if pair.entries[order as usize] != 0.0 {
                let ([l, r], entry) = (self.pair(pair), Real::new(pair.entries[order as usize]));
                l.taken = r.given.face.f.mul_add(entry, l.taken);
                r.taken = l.given.face.f.mul_add(entry, r.taken);
            }
        }
        for joint in &mut self.joints {
            joint.taken = joint.taken * joint.inverse_weight;
        }
    }

    /// Widens the first `count` of each node's `least` and `greatest` by those of the nodes whose subcells it overlaps, which come from `of`.
    #[inline(always)]
    pub fn widen(&mut self, pairs: &[Pair], count: usize, of: impl Fn(&Joint<S, L>, usize) -> [Real<L>; 2]) {
        for pair in pairs {
            let [l, r] = self.pair(pair);
            for k in 0..if pair.entries[Order::Low as usize] > 0.0 { count } else { 0 } {
                let (of_l, of_r) = (of(l, k), of(r, k));
                (l.least[k], l.greatest[k]) = (l.least[k].min(of_r[0]), l.greatest[k].max(of_r[1]));
                (r.least[k], r.greatest[k]) = (r.least[k].min(of_l[0]), r.greatest[k].max(of_l[1]));
            }
        }
    }
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Loads a bunch with the states of some data, turned as its lines are.
    pub fn load_bunch(&self, index: usize, data: Data, bunch: &mut Bunch<S, L>) {
        kernel!({
            let (mortars, from) = (&self.data.mortars, self.read(data));
            let (numbers, weights) = (mortars.numbers.view::<L>(), &mortars.coupling().weights);
            let direction = if self.turns_lines() { mortars.directions[index] } else { 0 };
            bunch.swap = AxisSwap::new::<S>(direction);
            bunch.is_curved = matches!(self.data.geometry, Geometry::Curved { .. });
            while bunch.joints.len() < weights.len() {
                bunch.joints.push(Joint::blank(self.system));
            }
            for (k, ((entry, place, ghost), joint)) in mortars.nodes(index).zip(&mut bunch.joints).enumerate() {
                let mut stored = <Vector<L, { MortarNode::NUMBERS }>>::splat(0.0);
                for c in 0..MortarNode::NUMBERS {
                    stored[c] = numbers.get(entry, c);
                }
                (joint.entry, joint.place, joint.ghost) = (entry, place, ghost);
                joint.outwards = if k < self.data.problem.grid.face_nodes() { 1.0 } else { -1.0 };
                joint.inverse_weight = weights[k].recip();
                joint.own.u = from.load(place, bunch.swap);
                joint.own.node = self.system.node(joint.own.u);
                (joint.normal, joint.frame) = (stored.vec3(MortarNode::NORMAL), stored[MortarNode::FRAME]);
                joint.normal.0.swap(0, direction);
                joint.potentials = [stored.vec3(MortarNode::POTENTIALS), stored.vec3(MortarNode::POTENTIALS + 3)];
                joint.background = Vector([stored[MortarNode::BACKGROUND], stored[MortarNode::BACKGROUND + 1]]);
            }
        })
    }

    /// One of a node's [numbers](MortarNode).
    #[inline(always)]
    pub fn mortar_number(&self, joint: &Joint<S, L>, which: usize) -> Real<L> {
        self.data.mortars.numbers.view().get(joint.entry, which)
    }
}

impl<S: System, L: Lanes> Joint<S, L> {
    #[inline(always)]
    fn blank(system: &S) -> Self {
        let (u, nowhere, zero) = (Components::splat(1.0), Slots::new(0, |_| 0), Vec3::splat(0.0));
        Self {
            entry: Pack(0),
            place: nowhere,
            ghost: nowhere,
            outwards: 0.0,
            inverse_weight: 0.0,
            own: Held { u, node: system.node(u) },
            normal: zero,
            frame: zero[0],
            potentials: [zero; 2],
            background: Components::splat(0.0),
            seen: [Seen::zero(), Seen::zero()],
            given: Seen::zero(),
            taken: u,
            quantities: Components::splat(0.0),
            least: Components::splat(0.0),
            greatest: Components::splat(0.0),
        }
    }
}
