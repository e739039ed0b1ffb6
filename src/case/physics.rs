//! Scalars, sources, imposed values, gravity and diffusion.

use super::{Case, Definitions, find};
use crate::Result;
use crate::expr::{Expr, Scope};
use crate::notation::{choice, record};
use crate::settings::{Checks, Sees};

choice! {
    /// What pulls on the fluid.
    #[derive(Clone, Debug)]
    #[non_exhaustive]
    pub enum Gravity {
        /// This acceleration, by component.
        Acceleration(Vec<Expr>),
        /// The acceleration `∇p / ρ` of an atmosphere, which the scheme keeps at rest to rounding.
        Balanced {
            /// The atmosphere's density.
            rho: Expr,
            /// The atmosphere's pressure.
            p: Expr,
        },
    }
}

record! {
    /// The diffusivities, each a number or an expression that may use the state. The default is none.
    #[derive(Clone, Debug, Default)]
    #[non_exhaustive]
    pub struct Diffusion {
        /// The dynamic viscosity μ.
        pub viscosity: Option<Expr> = None,
        /// The κ of the heat flux `−κ ∇(p / ρ)`.
        pub conductivity: Option<Expr> = None,
        /// The magnetic diffusivity η.
        pub resistivity: Option<Expr> = None,
        /// By the name of a scalar c, the D of its flux `−ρ D ∇c`.
        pub scalars: Definitions = Vec::new(),
    }
}

impl Diffusion {
    /// The gas's three with their names.
    pub(crate) fn named(&self) -> [(&'static str, Option<&Expr>); 3] {
        let Self { viscosity, conductivity, resistivity, .. } = self;
        [
            ("viscosity", viscosity.as_ref()),
            ("conductivity", conductivity.as_ref()),
            ("resistivity", resistivity.as_ref()),
        ]
    }
}

impl Case {
    pub(super) fn check_scalar_names(&self) -> Result<()> {
        let (system, mut taken) = (self.equations.description(), [self.history_names(), self.field_names()].concat());
        for (name, _) in &self.scalars {
            let path = &format!("scalars.{name}");
            self.require(
                path,
                !system.masses.is_empty(),
                format_args!("{} has no mass to carry a scalar", system.name),
            )?;
            let is_reserved = ["nx", "ny", "nz", "A1", "A2", "A3"].contains(&name.as_str());
            self.require(path, !is_reserved, "this name is built in and cannot be defined")?;
            self.fresh_name(path, name, &taken)?;
            taken.push(name.clone());
        }
        Ok(())
    }

    pub(super) fn check_physics(&self, scope: &mut Scope) -> Result<()> {
        for (name, expr) in &self.scalars {
            self.expression(scope, &format!("scalars.{name}"), expr, Sees::Time)?;
        }
        let conserved: Vec<&str> = self.conserved_names().into_iter().map(|(name, _)| name).collect();
        self.check_entries(scope, "sources", &self.sources, ("conserved variable", &conserved), Sees::State)?;
        self.check_entries(
            scope,
            "impose",
            &self.impose,
            ("primitive variable", &self.primitive_names()),
            Sees::State,
        )?;
        if let Some(manning) = &self.equations.manning {
            self.expression(scope, "equations.manning", manning, Sees::State)?;
        }
        self.check_gravity(scope)?;
        self.check_diffusion(scope)
    }

    /// Whether `impose` moves the bottom of shallow water, and the water with it.
    pub(crate) fn moves_bottom(&self) -> bool {
        self.equations.water().is_some() && find(&self.impose, "b").is_some() && find(&self.impose, "H").is_none()
    }

    fn require_gas(&self, path: &str) -> Result<()> {
        let system = self.equations.description();
        self.require(path, system.is_ideal_gas, format_args!("this is for Euler and GlmMhd, not for {}", system.name))
    }

    /// One expression per direction, or all three.
    pub(super) fn check_vector(&self, scope: &mut Scope, path: &str, vector: &[Expr], sees: Sees) -> Result<()> {
        let dimension = self.box_dimension().unwrap_or(vector.len().clamp(2, 3));
        let message = format_args!("expected one component per direction, or three, but found {}", vector.len());
        self.require(path, [dimension, 3].contains(&vector.len()), message)?;
        vector
            .iter()
            .enumerate()
            .try_for_each(|(c, expr)| self.expression(scope, &format!("{path}.{c}"), expr, sees).map(drop))
    }

    fn check_gravity(&self, scope: &mut Scope) -> Result<()> {
        let system = self.equations.description();
        match &self.gravity {
            None => Ok(()),
            Some(Gravity::Acceleration(components)) => {
                let message = format_args!("{} takes no acceleration; give the force in `sources`", system.name);
                self.require("gravity", !system.fluids.is_empty(), message)?;
                self.check_vector(scope, "gravity", components, Sees::State)
            }
            Some(Gravity::Balanced { rho, p }) => {
                self.require_gas("gravity")?;
                self.expression(scope, "gravity.rho", rho, Sees::Position)?;
                self.expression(scope, "gravity.p", p, Sees::Position).map(drop)
            }
        }
    }

    fn check_diffusion(&self, scope: &mut Scope) -> Result<()> {
        for (name, expr) in self.diffusion.named().into_iter().filter_map(|(name, expr)| Some((name, expr?))) {
            let (path, system) = (&format!("diffusion.{name}"), self.equations.description());
            self.require_gas(path)?;
            let message = format_args!("{} has no magnetic field", system.name);
            self.require(path, name != "resistivity" || system.divergence.is_some(), message)?;
            self.check_diffusivity(scope, path, expr)?;
        }
        let (path, names) = ("diffusion.scalars", Vec::from_iter(self.scalars.iter().map(|(name, _)| name.as_str())));
        let entries = &self.diffusion.scalars;
        self.require(path, entries.is_empty() || !names.is_empty(), "the case has no `scalars`")?;
        self.check_entries(scope, path, entries, ("scalar", &names), Sees::State)?;
        entries.iter().try_for_each(|(name, expr)| self.check_diffusivity(scope, &format!("{path}.{name}"), expr))
    }

    fn check_diffusivity(&self, scope: &mut Scope, path: &str, expr: &Expr) -> Result<()> {
        let Some(value) = self.expression(scope, path, expr, Sees::State)? else { return Ok(()) };
        self.require(path, value >= 0.0, format_args!("a diffusivity cannot be negative, and this is {value:?}"))
    }
}
