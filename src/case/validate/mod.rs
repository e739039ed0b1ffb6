//! Everything that can be checked about a case without building its grid.

mod boundaries;
mod output;
mod physics;
mod values;

use std::mem::discriminant;
use std::path::Path;

use super::{Case, Definitions, Expr, builtin};
use crate::expr::Scope;
use crate::grid::{MAX_ELEMENTS, MAX_NODES};
use crate::sbp::Sbp;
use crate::settings::*;
use crate::{Result, memory, text};
use values::Sees;

const MAX_STEPS: f64 = 1e9;
/// Files are numbered with four digits, from zero.
const MAX_SNAPSHOT_INTERVALS: f64 = 9999.0;

const AXES: [&str; 3] = ["x", "y", "z"];

impl Case {
    /// Refuses a case that cannot run, naming the field.
    pub(crate) fn validate(&self) -> Result<()> {
        self.equations
            .system()
            .check()
            .map_err(|(field, message)| self.error(&format!("equations.{field}"), message))?;
        self.check_scalar_names()?;
        for (index, (name, _)) in self.tables.iter().enumerate() {
            let path = &format!("tables.{name}");
            self.fresh_name(path, name, &[])?;
            self.require(path, !Scope::is_function(name), "this is the name of a built-in function")?;
            self.once(path, &self.tables, index, |table| &table.0)?;
        }
        let scope = &mut self.scope()?;
        let nodes = self.check_scheme()?;
        match &self.mesh {
            Mesh::Box { min, max, elements, warp } => {
                self.check_box(min, max, elements, nodes)?;
                self.check_warp(scope, warp, elements.len())?;
            }
            Mesh::File(path) => self.check_mesh_file(path)?,
            Mesh::Reshaped { path, split, warp } => {
                self.check_mesh_file(path)?;
                self.require("mesh.split", *split > 0, "an element needs at least one part")?;
                self.check_warp(scope, warp, warp.len().clamp(2, 3))?;
            }
        }
        self.check_indicator(scope, nodes)?;
        self.check_bounds()?;
        self.check_state(scope, "initial", &self.initial, Sees::Time)?;
        self.check_physics(scope)?;
        if let Some(Exact::State(state)) = &self.exact {
            self.check_state(scope, "exact", state, Sees::Time)?;
        }
        self.check_boundaries(scope)?;
        self.check_time()?;
        self.check_output(scope)
    }

    /// Returns the nodes per direction of an element.
    fn check_scheme(&self) -> Result<usize> {
        if let Some(flux) = &self.scheme.volume_flux {
            self.known("scheme.volume_flux", "volume flux", flux, &self.volume_fluxes())?;
        }
        self.known("scheme.surface_flux", "surface flux", &self.scheme.surface_flux, &self.surface_fluxes())?;
        let (sbp, path) = match self.scheme.operator {
            Operator::Dgsem { degree } => (Sbp::dgsem(degree), "scheme.operator.degree"),
            Operator::SbpFd { order, nodes } => (Sbp::finite_difference(order, nodes), "scheme.operator"),
        };
        sbp.map(|sbp| sbp.len()).map_err(|error| self.error(path, error))
    }

    fn volume_fluxes(&self) -> Vec<&str> {
        [self.equations.description().volume_fluxes, &["Central"]].concat()
    }

    fn surface_fluxes(&self) -> Vec<&str> {
        [&["Rusanov"], self.equations.description().riemann_solvers, &self.volume_fluxes()].concat()
    }

    /// The dimension, unless only the mesh file knows it.
    fn box_dimension(&self) -> Option<usize> {
        match &self.mesh {
            Mesh::Box { elements, .. } => Some(elements.len()),
            Mesh::File(_) | Mesh::Reshaped { .. } => None,
        }
    }

    fn check_box(&self, min: &[f64], max: &[f64], elements: &[usize], nodes: usize) -> Result<()> {
        let (system, dimension) = (self.equations.description(), elements.len());
        let most = system.max_dimension;
        let message = format_args!("a box for {} has 1 to {most} directions, not {dimension}", system.name);
        self.require("mesh.elements", (1..=most).contains(&dimension), message)?;
        if min.len() == max.len() && !self.has_tight_comma("mesh.min") {
            let message = format_args!("expected {} counts, like min and max, but found {dimension}", min.len());
            self.require("mesh.elements", min.len() == dimension, message)?;
        }
        self.point("mesh.min", min, dimension)?;
        self.point("mesh.max", max, dimension)?;
        for (d, ((min, max), &count)) in min.iter().zip(max).zip(elements).enumerate() {
            let message = format_args!("max must be above min, but {} runs from {min:?} to {max:?}", AXES[d]);
            self.require(&format!("mesh.max.{d}"), max > min && (max - min).is_finite(), message)?;
            self.require(&format!("mesh.elements.{d}"), count > 0, "a direction needs at least one element")?;
        }
        let elements: f64 = elements.iter().map(|&count| count as f64).product();
        let nodes = elements * (nodes as f64).powi(dimension as i32);
        let bytes = memory::amount(nodes * (8 * system.primitive.len()) as f64);
        let message = format_args!(
            "the mesh has {elements:.2e} elements and {nodes:.2e} nodes, and one copy of its state takes \
             {bytes}; the limits are {MAX_ELEMENTS:.2e} elements and {MAX_NODES:e} nodes"
        );
        self.require("mesh.elements", elements <= MAX_ELEMENTS && nodes <= MAX_NODES, message)
    }

    fn check_warp(&self, scope: &mut Scope, warp: &[Expr], dimension: usize) -> Result<()> {
        let message = format_args!("expected one expression per direction, {dimension}, but found {}", warp.len());
        self.require("mesh.warp", warp.is_empty() || warp.len() == dimension, message)?;
        for (d, expr) in warp.iter().enumerate() {
            self.expression(scope, &format!("mesh.warp.{d}"), expr, Sees::Position)?;
        }
        scope.program(warp).map(drop).map_err(|error| self.error("mesh.warp", error))
    }

    fn check_mesh_file(&self, path: &Path) -> Result<()> {
        let embedded = builtin::mesh_names();
        if let Some(name) = builtin::mesh_name(path) {
            return self.require("mesh", embedded.contains(&name), text::unknown("built-in mesh", name, &embedded));
        }
        let message = format_args!("there is no file {}{}", path.display(), builtin::hint(path));
        self.require("mesh", path.is_file(), message)
    }

    fn check_indicator(&self, scope: &mut Scope, nodes: usize) -> Result<()> {
        let path = "limiter.indicator";
        match &self.limiter.indicator {
            None => {}
            Some(indicator @ (Indicator::Loehner { epsilon } | Indicator::Sharp { epsilon, .. })) => {
                if let Indicator::Sharp { from, to, .. } = *indicator {
                    let message = format_args!("needs 0 ≤ from < to ≤ 1, not from {from:?} to {to:?}");
                    self.require(path, 0.0 <= from && from < to && to <= 1.0, message)?;
                }
                self.positive("limiter.indicator.epsilon", *epsilon)?;
                let message = "the indicator needs three nodes per direction; raise the degree to 2, or use bounds";
                self.require(path, nodes >= 3, message)?;
            }
            Some(Indicator::Contrast { least }) => {
                let message = format_args!("must be from 0 to 1, not {least:?}");
                self.require("limiter.indicator.least", (0.0..=1.0).contains(least), message)?;
            }
            Some(Indicator::Constant(alpha)) => {
                if let Some(alpha) = self.expression(scope, path, alpha, Sees::Position)? {
                    self.require(
                        path,
                        (0.0..=1.0).contains(&alpha),
                        format_args!("must be from 0 to 1, not {alpha:?}"),
                    )?;
                }
            }
        }
        if let FiniteVolume::SecondOrder { flux, .. } = &self.limiter.finite_volume {
            let message = "SecondOrder is blended in by an indicator; add one, such as `indicator: Loehner`";
            self.require("limiter.finite_volume", self.limiter.indicator.is_some(), message)?;
            if let Some(flux) = flux {
                self.known("limiter.finite_volume.flux", "surface flux", flux, &self.surface_fluxes())?;
            }
        }
        Ok(())
    }

    fn check_bounds(&self) -> Result<()> {
        let (system, regular) = (self.equations.description(), self.limiter.bounds.len());
        let bounds = &[&self.limiter.bounds[..], &self.limiter.fallback].concat();
        let has_density = !system.bounded.is_empty();
        let kinds = [
            ("LocalDensity", has_density),
            ("LocalEntropy", has_density && system.has_specific_entropy),
            ("LocalEntropyEverywhere", system.has_specific_entropy),
            ("Positivity", !system.densities.is_empty() || !system.pressures.is_empty()),
        ];
        let available: Vec<_> = kinds.iter().filter(|kind| kind.1).map(|kind| kind.0).collect();
        for (index, bound) in bounds.iter().enumerate() {
            let path = &match index.checked_sub(regular) {
                None => format!("limiter.bounds.{index}"),
                Some(index) => format!("limiter.fallback.{index}"),
            };
            let name = format!("{bound:?}");
            let name = name.split('(').next().unwrap_or_default();
            let others = if available.is_empty() { "none".into() } else { available.join(", ") };
            let message = format_args!("{} has no bound {name}; it has {others}", system.name);
            self.require(path, available.contains(&name), message)?;
            self.once(path, bounds, index, discriminant)?;
            match *bound {
                Bound::Positivity(fraction) => {
                    let message = format_args!("the fraction must be between 0 and 1, not {fraction:?}");
                    self.require(path, fraction > 0.0 && fraction < 1.0, message)?;
                }
                Bound::LocalEntropy => {
                    let message = "LocalEntropy acts where LocalDensity does; add that, or use LocalEntropyEverywhere";
                    self.require(path, bounds.contains(&Bound::LocalDensity), message)?;
                    let message = "LocalEntropyEverywhere includes LocalEntropy; keep one of them";
                    self.require(path, !bounds.contains(&Bound::LocalEntropyEverywhere), message)?;
                }
                Bound::LocalDensity | Bound::LocalEntropyEverywhere => {}
            }
        }
        if let Some(gate) = self.limiter.smoothness_gate {
            self.positive("limiter.smoothness_gate", gate)?;
            let is_local = |bound: &Bound| !matches!(bound, Bound::Positivity(_));
            let message = "the gate lifts local bounds, and there are none; add LocalDensity, or remove the gate";
            self.require("limiter.smoothness_gate", bounds.iter().any(is_local), message)?;
        }
        let message = "Lsrk54 cannot keep the limiter's bounds; use Ssprk3 or Ssprk43, or an indicator alone";
        self.require("time.integrator", bounds.is_empty() || self.time.integrator != Integrator::Lsrk54, message)
    }

    /// Checks a map from some of the `known` names of a `kind` to expressions.
    fn check_entries(
        &self,
        scope: &mut Scope,
        path: &str,
        entries: &Definitions,
        (kind, known): (&str, &[&str]),
        sees: Sees,
    ) -> Result<()> {
        for (index, (name, expr)) in entries.iter().enumerate() {
            let path = &format!("{path}.{name}");
            self.known(path, kind, name, known)?;
            self.once(path, entries, index, |entry| &entry.0)?;
            self.expression(scope, path, expr, sees)?;
        }
        Ok(())
    }

    fn check_state(&self, scope: &mut Scope, path: &str, state: &Definitions, sees: Sees) -> Result<()> {
        let system = self.equations.description();
        let primitive = if path == "initial" { system.primitive.into() } else { self.primitive_names() };
        let known = [&primitive, self.potential_names()].concat();
        self.check_entries(scope, path, state, ("primitive variable", &known), sees)?;
        if let Some(missing) = system.required.iter().find(|&name| state.iter().all(|entry| entry.0 != *name)) {
            let required = system.required.join(", ");
            return Err(self.error(path, format_args!("`{missing}` is missing; {} needs {required}", system.name)));
        }
        self.state_program(state).map(drop).map_err(|error| self.error(path, error))
    }

    fn check_time(&self) -> Result<()> {
        let (end, output) = (self.time.end, &self.output);
        self.positive("time.end", end)?;
        if let Some(time) = self.start.as_ref().and_then(|start| start.time) {
            self.require(
                "start.time",
                (0.0..end).contains(&time),
                format_args!("must be from 0 to before the end, {end:?}"),
            )?;
        }
        let step = match self.time.step {
            Step::Auto => None,
            Step::Cfl(number) => self.positive("time.step", number).map(|()| None)?,
            Step::Fixed(step) => Some(step),
        };
        for (path, interval, most, what) in [
            ("time.step", step, MAX_STEPS, "steps"),
            ("output.snapshot_every", output.snapshot_every, MAX_SNAPSHOT_INTERVALS, "snapshots after the first"),
            ("output.history_every", output.history_every, MAX_STEPS, "rows"),
            ("output.checkpoint_every", output.checkpoint_every, MAX_STEPS, "checkpoints"),
        ] {
            let Some(interval) = interval else { continue };
            self.positive(path, interval)?;
            let count = end / interval;
            let message = format_args!("this asks for {count:.2e} {what} up to t = {end:?}; the limit is {most}");
            self.require(path, count <= most, message)?;
        }
        Ok(())
    }
}
