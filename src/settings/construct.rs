//! Defaults and constructors for the parts of a case.

use super::*;
use crate::expr::Expr;

impl Mesh {
    /// A Cartesian box from `min` to `max` with this many elements per direction, in one to three dimensions.
    pub fn cuboid(min: &[f64], max: &[f64], elements: &[usize]) -> Self {
        Self::warped(min, max, elements, [])
    }

    /// A box whose points move to `warp`, one expression of the box's coordinates per direction.
    pub fn warped(min: &[f64], max: &[f64], elements: &[usize], warp: impl IntoIterator<Item = Expr>) -> Self {
        Self::Box { min: min.into(), max: max.into(), elements: elements.into(), warp: warp.into_iter().collect() }
    }

    /// A mesh file whose elements are each `split` per direction, and whose points then move to `warp`, if that is not
    /// empty.
    pub fn reshaped(path: impl Into<PathBuf>, split: usize, warp: impl IntoIterator<Item = Expr>) -> Self {
        Self::Reshaped { path: path.into(), split, warp: warp.into_iter().collect() }
    }

    /// The file, unless it is a box.
    pub(crate) fn file(&self) -> Option<&PathBuf> {
        match self {
            Self::Box { .. } => None,
            Self::File(path) | Self::Reshaped { path, .. } => Some(path),
        }
    }
}

impl Part {
    /// The nodes of the group `of` at which `within` is true.
    pub fn new(of: impl Into<String>, within: Expr) -> Self {
        Self { of: of.into(), within }
    }
}

impl Start {
    /// From the checkpoint in this run's folder, at its time.
    pub fn new(from: impl Into<PathBuf>) -> Self {
        Self { from: from.into(), time: None }
    }
}

impl Default for Operator {
    fn default() -> Self {
        Self::Dgsem { degree: 3 }
    }
}

impl Scheme {
    /// This operator with the default fluxes.
    pub fn new(operator: Operator) -> Self {
        Self { operator, volume_flux: None, surface_flux: "Rusanov".into() }
    }
}

impl Default for Scheme {
    fn default() -> Self {
        Self::new(Operator::default())
    }
}

impl Limiter {
    /// Subcell blending by this indicator.
    pub fn from_indicator(indicator: Indicator) -> Self {
        Self { indicator: Some(indicator), ..Self::default() }
    }

    /// Subcell blending by these bounds.
    pub fn from_bounds(bounds: &[Bound]) -> Self {
        Self { bounds: bounds.into(), ..Self::default() }
    }
}

impl Boundary {
    /// A [`NoSlip`](Self::NoSlip) wall.
    pub fn no_slip(velocity: impl IntoIterator<Item = Expr>, temperature: Option<Expr>) -> Self {
        Self::NoSlip { velocity: velocity.into_iter().collect(), temperature, heat_flux: None }
    }

    /// A wall at this `p / ρ`: a `NoSlip` one if this is one, and else one along which the fluid slips.
    pub fn with_temperature(self, temperature: Expr) -> Self {
        self.heated(Some(temperature), None)
    }

    /// Likewise a wall through which this heat enters, per area and time.
    pub fn with_heat_flux(self, heat_flux: Expr) -> Self {
        self.heated(None, Some(heat_flux))
    }

    fn heated(self, temperature: Option<Expr>, heat_flux: Option<Expr>) -> Self {
        match self {
            Self::NoSlip { velocity, .. } => Self::NoSlip { velocity, temperature, heat_flux },
            _ => Self::HeatedWall { temperature, heat_flux },
        }
    }

    pub(crate) fn is_wall(&self) -> bool {
        matches!(self, Self::Wall | Self::HeatedWall { .. } | Self::NoSlip { .. })
    }
}

impl Diffusion {
    /// The three with their names.
    pub(crate) fn named(&self) -> [(&'static str, Option<&Expr>); 3] {
        let Self { viscosity, conductivity, resistivity } = self;
        [
            ("viscosity", viscosity.as_ref()),
            ("conductivity", conductivity.as_ref()),
            ("resistivity", resistivity.as_ref()),
        ]
    }
}

impl Time {
    /// A run to `end` with the default integrator and an automatic step.
    pub fn new(end: f64) -> Self {
        Self { end, step: Step::default(), integrator: Integrator::default() }
    }
}

impl Default for Output {
    fn default() -> Self {
        Self {
            snapshot_every: None,
            history_every: None,
            checkpoint_every: None,
            formats: vec![Format::Png],
            pictures: None,
            plane: None,
            slices: Vec::new(),
            integrals: Vec::new(),
            fields: Vec::new(),
            gauges: Vec::new(),
            largest: Vec::new(),
            arrival: Vec::new(),
        }
    }
}

impl Output {
    /// The entries of `largest`, then those of `arrival`.
    pub(crate) fn peaks(&self) -> impl Iterator<Item = &(String, Expr)> {
        self.largest.iter().chain(&self.arrival)
    }
}

impl Picture {
    /// This field on a linear scale between each snapshot's extremes.
    pub fn new(field: impl Into<String>) -> Self {
        Self { field: field.into(), log: false, range: None }
    }
}

impl Slice {
    /// The segment between `from` and `to`, with this many samples.
    pub fn new(name: impl Into<String>, from: &[f64], to: &[f64], points: usize) -> Self {
        Self { name: name.into(), from: from.into(), to: to.into(), points }
    }
}
