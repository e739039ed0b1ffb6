//! Cases: what to solve, on which mesh, by which scheme, and what to write.
//!
//! A [`Case`] is read from text in the format of `docs/case-format.md`, or built from the types of this module.

mod boundaries;
pub(crate) mod builtin;
mod equations;
mod files;
mod load;
mod mesh;
mod output;
mod physics;
mod programs;
mod refine;
mod resolution;
mod states;
mod symmetry;
mod table;
#[cfg(test)]
mod tests;
mod text;

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use crate::equations::Equations;
pub use crate::expr::{Definitions, Expr};
use crate::grid::GridSubcells;
use crate::notation::{Origin, record};
pub use crate::settings::{
    Blending, Bound, FiniteVolume, Indicator, Integrator, Limiter, Operator, Scheme, Slope, Step, Time,
};
use crate::settings::{Checks, Sees};
use crate::systems::Description;
use crate::{Error, Result};
pub use boundaries::{Boundary, Part};
pub use mesh::Mesh;
pub use output::{Format, Output, Picture, Plane, Slice};
pub use physics::{Diffusion, Gravity};
pub(crate) use programs::find;
pub use refine::Refine;
pub use states::{Exact, Start};
pub use symmetry::{Axis, Symmetry};
pub use table::{Between, Table};

record! {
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
        pub title: String = String::new(),
        /// The system to solve.
        pub equations: Equations,
        /// Where the elements come from.
        pub mesh: Mesh,
        /// How the body that it stands for is round.
        pub symmetry: Option<Symmetry> = None,
        /// Where its elements are halved.
        pub refine: Option<Refine> = None,
        /// Further boundary groups, each taken from another.
        pub parts: Vec<(String, Part)> = Vec::new(),
        /// The high-order scheme.
        pub scheme: Scheme = Scheme::default(),
        /// How the finite-volume scheme is blended in.
        pub limiter: Limiter = Limiter::default(),
        /// Gridded values that expressions may call by these names.
        pub tables: Vec<(String, Table)> = Vec::new(),
        /// Named expressions for the others to use. Each may use those before it.
        pub define: Definitions = Vec::new(),
        /// The primitive variables at t = 0, and for MHD a vector potential `A1`, `A2`, `A3`.
        pub initial: Definitions,
        /// Another run to take the first state from. `initial` then gives only what that lacks, and the bottom.
        pub start: Option<Start> = None,
        /// Passive scalars: the name and the initial value of each mass fraction.
        pub scalars: Definitions = Vec::new(),
        /// What is added to the time derivatives of conserved variables and scalars.
        pub sources: Definitions = Vec::new(),
        /// What primitive variables and scalars are set to, at the start and after each stage.
        pub impose: Definitions = Vec::new(),
        /// What pulls on the fluid.
        pub gravity: Option<Gravity> = None,
        /// Viscosity, heat conduction and resistivity.
        pub diffusion: Diffusion = Diffusion::default(),
        /// The exact solution, if it is known.
        pub exact: Option<Exact> = None,
        /// The condition at each named boundary, or as `*` at all others. A direction of a box without any is periodic.
        pub boundaries: Vec<(String, Boundary)> = Vec::new(),
        /// How far to run, and how.
        pub time: Time,
        /// What to write, and when.
        pub output: Output = Output::default(),
    }

    private {
        name: String = DEFAULT_NAME.into(),
        /// The file that it was read from.
        pub(crate) file: Option<PathBuf> = None,
        origin: Option<Arc<Origin>> = None,
        /// Into how many elements per direction a study has split those of the box on which `keep` is judged.
        pub(crate) outline_split: usize = 1,
        /// Those of its mesh, once that is built, if a table takes means over them.
        pub(crate) subcells: Option<Arc<GridSubcells>> = None,
    }

    fn with_defaults(equations: Equations, mesh: Mesh, initial: Definitions, time: Time);

    impl {
        const OTHER_FIELDS: &[&str] = &["setting"];
    }
}

const DEFAULT_NAME: &str = "case";

impl Case {
    /// A case with the default scheme, step and output, no limiter, and as yet no initial state.
    pub fn new(equations: impl Into<Equations>, mesh: Mesh, end_time: f64) -> Self {
        Self::with_defaults(equations.into(), mesh, Vec::new(), Time::new(end_time))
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
        self.refusal(path, &message)
    }

    /// Refuses a case that cannot run, naming the field: all that can be checked without building its grid.
    pub(crate) fn validate(&self) -> Result<()> {
        self.equations
            .system()
            .check()
            .map_err(|(field, message)| self.error(&format!("equations.{field}"), message))?;
        self.check_scalar_names()?;
        self.check_table_names()?;
        let scope = &mut self.scope()?;
        let nodes = self.scheme.check(self)?;
        self.check_mesh(scope, nodes)?;
        self.limiter.check(self, scope, nodes, self.time.integrator)?;
        self.check_state(scope, "initial", &self.initial, Sees::Time)?;
        self.check_physics(scope)?;
        if let Some(Exact::State(state)) = &self.exact {
            self.check_state(scope, "exact", state, Sees::Time)?;
        }
        self.check_boundaries(scope)?;
        self.check_symmetry(scope)?;
        self.check_refine(scope, nodes)?;
        self.time.check(self)?;
        self.check_start()?;
        self.check_output(scope)
    }

    /// The contents of the mesh file, if it is an embedded one.
    pub(crate) fn mesh_bytes(&self) -> Option<&'static [u8]> {
        builtin::mesh(builtin::mesh_name(self.mesh.file()?)?)
    }
}

impl Checks for Case {
    fn system(&self) -> &Description {
        self.equations.description()
    }

    fn origin(&self) -> Option<&Origin> {
        self.origin.as_deref()
    }
}

fn set<T>(entries: &mut Vec<(String, T)>, name: &str, value: T) {
    match entries.iter_mut().find(|entry| entry.0 == name) {
        Some(entry) => entry.1 = value,
        None => entries.push((name.into(), value)),
    }
}
