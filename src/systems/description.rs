//! What a system says about itself.

use super::Dimensions;

/// The names and counts by which cases, output and the scheme know a system.
///
/// Start from [`Description::new`] and assign the fields that differ, so that later additions break nothing.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Description {
    /// The name in a case file, such as `GlmMhd`.
    pub name: &'static str,
    /// The primitive variables, one per component of the state.
    pub primitive: &'static [&'static str],
    /// The conserved variables. Components of the state past these are fixed in time, like a river's bed.
    pub conserved: &'static [&'static str],
    /// The primitive variables that a case must give; the others default to zero.
    pub required: &'static [&'static str],
    /// The highest dimension that the system has.
    pub max_dimension: usize,
    /// The first component of each vector, the same in the primitive and the conserved variables. A wall mirrors them.
    pub vectors: &'static [usize],
    /// Whether `vectors` lists everything that has a direction. The CPU then saves work on Cartesian meshes by turning
    /// each line onto the first axis.
    pub isotropic: bool,
    /// The system's own symmetric two-point fluxes, the entropy-conservative one first. `Central` is always there.
    pub volume_fluxes: &'static [&'static str],
    /// The system's own approximate Riemann solvers. `Rusanov` is always there.
    pub riemann_solvers: &'static [&'static str],
    /// The quantities, affine in the state, that `LocalDensity` bounds.
    pub bounded: &'static [&'static str],
    /// The quantities, affine in the state, that must stay positive.
    pub densities: &'static [&'static str],
    /// The other quantities that must stay positive.
    pub pressures: &'static [&'static str],
    /// Whether the system has a specific entropy for `LocalEntropy`.
    pub has_specific_entropy: bool,
    /// Whether it writes `least_speed`, for a supersonic `Outflow` at full order.
    pub has_least_speed: bool,
    /// Whether it writes `total_pressure`, to keep strong shocks along the grid whole.
    pub has_total_pressure: bool,
    /// Further integrals for the history.
    pub integrals: &'static [&'static str],
    /// The name under which the divergence of a conserved vector is reported, and that vector's first component.
    pub divergence: Option<(&'static str, usize)>,
    /// Further point-wise fields for pictures.
    pub derived: &'static [&'static str],
    /// What to tell the user when a density or pressure is not positive, beside the general advice.
    pub positivity_note: &'static str,
    /// What each quantity is measured in. With this the solver computes in units near the problem's own, so that f32
    /// holds SI or cgs values; without it, in the user's.
    pub dimensions: Option<Dimensions>,
    /// The conserved components whose sum is the mass that carries passive scalars. No non-conservative term may act on
    /// them.
    pub masses: &'static [usize],
    /// The first component of each mass that is followed by its three momenta and its total energy. Gravity pulls these.
    pub(crate) fluids: &'static [usize],
    /// Whether it is one ideal gas, with the primitive variables ρ, v and p, and then any magnetic field. Diffusion and
    /// balanced gravity are written for that.
    pub(crate) is_ideal_gas: bool,
    /// Whether each symmetric factor is the mean of its two nodes' own.
    pub(crate) has_mean_terms: bool,
    /// Whether a density of zero is a valid state.
    pub(crate) has_vacuum: bool,
    /// Whether it is [`Water`](super::Water), whose fronts are shores.
    pub(crate) has_shores: bool,
    /// Whether a fluid may end within the domain. The system then writes `front_face` and its like.
    pub(crate) has_fronts: bool,
}

impl Description {
    /// A system in up to three dimensions with these variables and nothing optional.
    pub const fn new(
        name: &'static str,
        primitive: &'static [&'static str],
        conserved: &'static [&'static str],
    ) -> Self {
        Self {
            name,
            primitive,
            conserved,
            required: &[],
            max_dimension: 3,
            vectors: &[],
            isotropic: false,
            volume_fluxes: &[],
            riemann_solvers: &[],
            bounded: &[],
            densities: &[],
            pressures: &[],
            has_specific_entropy: false,
            has_least_speed: false,
            has_total_pressure: false,
            integrals: &[],
            divergence: None,
            derived: &[],
            positivity_note: "",
            dimensions: None,
            masses: &[],
            fluids: &[],
            is_ideal_gas: false,
            has_mean_terms: false,
            has_vacuum: false,
            has_shores: false,
            has_fronts: false,
        }
    }

    /// Whether a face's two nodes may see a part of its flux with opposite signs.
    pub(crate) fn has_antisymmetric_fluxes(&self) -> bool {
        self.has_fronts
    }

    /// Everything that a picture can show.
    pub(crate) fn field_names(&self) -> Vec<&'static str> {
        let divergence = self.divergence.map(|(name, _)| name);
        let named = self.primitive.iter().chain(&["alpha"]).chain(self.derived).copied();
        named.chain(divergence).chain(["schlieren"]).collect()
    }
}
