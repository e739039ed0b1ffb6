//! Cases: what to solve, on which mesh, by which scheme, and what to write.
//!
//! A [`Case`] is read from text in the format of `docs/case-format.md`, or built from the types of this module.

pub(crate) mod builtin;
mod files;
mod groups;
mod load;
mod origin;
mod programs;
mod read;
mod resolution;
mod setting;
mod syntax;
#[cfg(test)]
mod tests;
mod validate;
mod value;
mod write;

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use crate::equations::Equations;
pub use crate::expr::{Definitions, Expr};
pub use crate::settings::*;
use crate::{Error, Result};
use origin::Origin;
pub(crate) use programs::find;

/// Everything that defines a run.
///
/// [`Case::load`] and [`Case::parse`] read one from text. In Rust, start from [`Case::new`] and use the `with_` methods
/// or assign the fields; the case is checked when a run starts.
///
/// ```
/// use subflux::Case;
/// use subflux::case::{Bound, Boundary, Limiter, Mesh};
/// use subflux::system::Euler;
///
/// let mut sod = Case::new(Euler::new(1.4), Mesh::cuboid(&[0.0], &[1.0], &[100]), 0.2)
///     .with_limiter(Limiter::from_bounds(&[Bound::LocalDensity, Bound::LocalEntropy]))
///     .with_definition("left", "x < 0.5")?
///     .with_initial("rho", "if(left, 1, 1/8)")?
///     .with_initial("p", "if(left, 1, 0.1)")?
///     .with_boundary("x_min", Boundary::Outflow)
///     .with_boundary("x_max", Boundary::Outflow);
/// sod.output.snapshot_every = Some(0.05);
/// # Ok::<(), subflux::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    /// A heading for pictures and listings; it may be empty.
    pub title: String,
    /// The system to solve.
    pub equations: Equations,
    /// Where the elements come from.
    pub mesh: Mesh,
    /// Further boundary groups, each taken from another.
    pub parts: Vec<(String, Part)>,
    /// The high-order scheme.
    pub scheme: Scheme,
    /// How the finite-volume scheme is blended in.
    pub limiter: Limiter,
    /// Gridded values that expressions may call by these names.
    pub tables: Vec<(String, Table)>,
    /// Named expressions for the others to use. Each may use those before it.
    pub define: Definitions,
    /// The primitive variables at t = 0, and for MHD a vector potential `A1`, `A2`, `A3`.
    pub initial: Definitions,
    /// Another run to take the first state from. `initial` then gives only what that lacks, and the bottom.
    pub start: Option<Start>,
    /// Passive scalars: the name and the initial value of each mass fraction.
    pub scalars: Definitions,
    /// What is added to the time derivatives of conserved variables and scalars.
    pub sources: Definitions,
    /// What primitive variables and scalars are set to, at the start and after each stage.
    pub impose: Definitions,
    /// What pulls on the fluid.
    pub gravity: Option<Gravity>,
    /// Viscosity, heat conduction and resistivity.
    pub diffusion: Diffusion,
    /// The exact solution, if it is known.
    pub exact: Option<Exact>,
    /// The condition at each named boundary, or as `*` at all others. A direction of a box without any is periodic.
    pub boundaries: Vec<(String, Boundary)>,
    /// How far to run, and how.
    pub time: Time,
    /// What to write, and when.
    pub output: Output,
    name: String,
    /// The file that it was read from.
    pub(crate) file: Option<PathBuf>,
    origin: Option<Arc<Origin>>,
}

const DEFAULT_NAME: &str = "case";

impl Case {
    /// A case with the default scheme, step and output, no limiter, and as yet no initial state.
    pub fn new(equations: impl Into<Equations>, mesh: Mesh, end_time: f64) -> Self {
        Self {
            title: String::new(),
            equations: equations.into(),
            mesh,
            scheme: Scheme::default(),
            limiter: Limiter::default(),
            parts: Vec::new(),
            tables: Vec::new(),
            start: None,
            define: Vec::new(),
            initial: Vec::new(),
            scalars: Vec::new(),
            sources: Vec::new(),
            impose: Vec::new(),
            gravity: None,
            diffusion: Diffusion::default(),
            exact: None,
            boundaries: Vec::new(),
            time: Time::new(end_time),
            output: Output::default(),
            name: DEFAULT_NAME.into(),
            file: None,
            origin: None,
        }
    }

    /// Sets the operator.
    #[must_use]
    pub fn with_operator(mut self, operator: Operator) -> Self {
        self.scheme.operator = operator;
        self
    }

    /// Sets the limiter.
    #[must_use]
    pub fn with_limiter(mut self, limiter: Limiter) -> Self {
        self.limiter = limiter;
        self
    }

    /// Adds or replaces a definition: a number, an [`Expr`] or an expression's text. Fails if that does not parse.
    pub fn with_definition(mut self, name: &str, value: impl Display) -> Result<Self> {
        set(&mut self.define, name, value.to_string().parse()?);
        Ok(self)
    }

    /// Sets a primitive variable's initial value: a number, an [`Expr`] or an expression's text. Fails if that does
    /// not parse.
    pub fn with_initial(mut self, variable: &str, value: impl Display) -> Result<Self> {
        set(&mut self.initial, variable, value.to_string().parse()?);
        Ok(self)
    }

    /// Sets the condition at a boundary.
    #[must_use]
    pub fn with_boundary(mut self, name: &str, boundary: Boundary) -> Self {
        set(&mut self.boundaries, name, boundary);
        self
    }

    /// The stem of the case's file, its built-in name, or `case`.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// An input error about the value at a dotted path such as `boundaries.inflow`, with its line if there is one.
    pub(crate) fn error(&self, path: &str, message: impl Display) -> Error {
        match &self.origin {
            Some(origin) => origin.error(origin.place_of(path), path, message),
            None => Error::input(origin::with_path(path, message)),
        }
    }

    /// The contents of the mesh file, if it is an embedded one.
    pub(crate) fn mesh_bytes(&self) -> Option<&'static [u8]> {
        builtin::mesh(builtin::mesh_name(self.mesh.file()?)?)
    }
}

fn set<T>(entries: &mut Vec<(String, T)>, name: &str, value: T) {
    match entries.iter_mut().find(|entry| entry.0 == name) {
        Some(entry) => entry.1 = value,
        None => entries.push((name.into(), value)),
    }
}
