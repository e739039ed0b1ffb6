//! How a system's quantities change with the units, so that the solver can compute in units of its own.

/// The density and the speed that are 1 in the solver's units, with the time that goes with them, in the user's units.
/// Each is a power of two, and the density one of four, so that no conversion rounds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scales {
    /// For shallow water, a depth.
    pub density: f64,
    /// The speed.
    pub speed: f64,
    /// The time.
    pub time: f64,
}

impl Scales {
    pub(crate) const ONE: Self = Self { density: 1.0, speed: 1.0, time: 1.0 };

    /// The solver's unit of a quantity, in the user's units.
    pub fn unit(self, dimension: Dimension) -> f64 {
        self.density.sqrt().powi(dimension.density_halves) * self.speed.powi(dimension.speed)
    }
}

/// What a quantity is measured in: a power of density times a power of speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dimension {
    density_halves: i32,
    speed: i32,
}

impl Dimension {
    /// A pure number.
    pub const NONE: Self = Self::new(0, 0);
    /// `v`
    pub const SPEED: Self = Self::new(0, 1);
    /// `ρ`
    pub const DENSITY: Self = Self::new(1, 0);
    /// `ρ v`
    pub const MOMENTUM: Self = Self::new(1, 1);
    /// `ρ v²`, which an energy per volume is too.
    pub const PRESSURE: Self = Self::new(1, 2);
    /// `√ρ v`: a magnetic field over `√μ₀`.
    pub const FIELD: Self = Self { density_halves: 1, speed: 1 };

    /// `ρ^density v^speed`
    pub const fn new(density: i32, speed: i32) -> Self {
        Self { density_halves: 2 * density, speed }
    }
}

/// The dimension of each quantity in a [`Description`](super::Description), list by list.
///
/// Start from [`Dimensions::new`] and assign the lists that the system has.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Dimensions {
    /// Of each component of the state.
    pub state: &'static [Dimension],
    /// Of the entropy per volume.
    pub entropy: Dimension,
    /// Of each of the densities.
    pub densities: &'static [Dimension],
    /// Of each of the pressures.
    pub pressures: &'static [Dimension],
    /// Of each integrand.
    pub integrals: &'static [Dimension],
}

impl Dimensions {
    /// The dimensions of a system without densities, pressures and integrals.
    pub const fn new(state: &'static [Dimension], entropy: Dimension) -> Self {
        Self { state, entropy, densities: &[], pressures: &[], integrals: &[] }
    }
}
