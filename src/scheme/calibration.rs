//! The limiters' numbers that no case sets, each with its reason. Both back ends take them from here.

/// How much more than a step the contrast counts a node that lies beyond both its neighbours. A Riemann solver does not damp a
/// sawtooth in density that is at rest, so only α near 1 keeps one from forming in a current sheet.
pub(crate) const SPIKE_FACTOR: f64 = 16.0;

/// The jumps `|[p]| / 2{p}` across a face between which its slopes fade, where the gas can cool. A shock that loses its heat packs
/// the gas into a node or two. Slopes would carry the inflow's velocity to that node's faces, and nothing could leave it again.
pub(crate) const FLATTENING: [f64; 2] = [0.1, 0.3];

/// The quotient below which Löhner's indicator gives α = 0 in a cold gas under gravity. Any α lets the first-order flux heat such a
/// gas by far more than its own pressure, the indicator takes that for roughness, and α runs away.
pub(super) const COLD_DEAD_ZONE: f64 = 0.1;

/// Nor does it heed a pressure there that is below this share of `ρ |[v]|²` across a node. That is the error of the kinetic energy,
/// and any shock would make far more.
pub(crate) const COLD_NOISE: f64 = 0.05;

/// The share of the pressure that `ThirdDifference` measures the energy of a difference in v and B against; for liquids, of c².
/// With more, the tail of a
/// young rarefaction overshoots.
pub(crate) const MARGIN: f64 = 0.06;

/// From that pressure it takes this share of `ρ |v|²`, down to the least share of itself. The high-order scheme's error in the kinetic
/// energy would otherwise use up the heat of a hypersonic gas, step by step.
pub(crate) const HYPERSONIC: f64 = 0.01;
pub(crate) const LEAST_MARGIN: f64 = 0.1;

/// From this `√(T S)` on, `ThirdDifference` blends even where the flow is smooth; and from the second under gravity. A cold gas in orbit is
/// sheared by many sound speeds a node for ever. Finite volumes would heat and brake it, which then calls for more of them.
pub(super) const LARGE: [f64; 2] = [1.0, 16.0];

/// How far a `Robust` slope leans from the parabola's chord towards the difference across its own face. That damps the ripples behind a slow
/// shock.
pub(crate) const LEANING: f64 = 1.0 / 3.0;

/// The most `ρ |δv|² + |δB|²` that such a slope may take from its node to a face, in units of the node's pressure. With more, steps fail in a
/// cold inflow. The second is for gravity, where less would let a falling gas pile up.
pub(super) const AFFORDABLE: [f64; 2] = [2.0, 8.0];

/// A shock that crosses a block's face changes its shape and leaves a line of entropy, which a Riemann solver would keep. This share of
/// Rusanov's flux, one face further in than the first, spreads it. On the first it would smear a current sheet that lies on the face.
pub(super) const END_DAMPING: f64 = 0.7;
