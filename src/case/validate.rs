//! Everything that can be checked about a case without building its grid.

use std::fmt::Display;
use std::mem::discriminant;
use std::path::Path;

use super::syntax::DECIMAL_COMMA;
use super::{Case, Definitions, Expr, builtin};
use crate::expr::{Fault, Scope};
use crate::grid::{MAX_ELEMENTS, MAX_NODES};
use crate::sbp::Sbp;
use crate::settings::*;
use crate::text::{self, excerpt};
use crate::{Error, Result, memory};

const MAX_STEPS: f64 = 1e9;
/// Files are numbered with four digits, from zero.
const MAX_SNAPSHOT_INTERVALS: f64 = 9999.0;
const MAX_SLICE_POINTS: usize = 1_000_000;
const MAX_SLICE_NAME: usize = 64;
const MAX_FIELD_NAME: usize = 200;

const AXES: [&str; 3] = ["x", "y", "z"];
const BOX_SIDES: [&str; 6] = ["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"];

impl Case {
    /// Refuses a case that cannot run, naming the field.
    pub(crate) fn validate(&self) -> Result<()> {
        self.equations
            .system()
            .check()
            .map_err(|(field, message)| self.error(&format!("equations.{field}"), message))?;
        let scope = &mut Scope::new();
        for (name, expr) in &self.define {
            scope.define(name, expr).map_err(|fault| self.expression_error(&format!("define.{name}"), fault))?;
        }
        let nodes = self.check_scheme()?;
        match &self.mesh {
            Mesh::Box { min, max, elements, warp } => {
                self.check_box(min, max, elements, nodes)?;
                self.check_warp(scope, warp, elements.len())?;
            }
            Mesh::File(path) => self.check_mesh_file(path)?,
        }
        self.check_indicator(scope, nodes)?;
        self.check_bounds()?;
        self.check_state(scope, "initial", &self.initial)?;
        if let Some(Exact::State(state)) = &self.exact {
            self.check_state(scope, "exact", state)?;
        }
        self.check_boundaries(scope)?;
        self.check_time()?;
        self.check_pictures()?;
        self.check_slices()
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
            Mesh::File(_) => None,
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
            self.steady(scope, &format!("mesh.warp.{d}"), expr)?;
        }
        scope.program(warp).map(drop).map_err(|error| self.error("mesh.warp", error))
    }

    fn check_mesh_file(&self, path: &Path) -> Result<()> {
        let embedded = builtin::mesh_names();
        if let Some(name) = builtin::mesh_name(path) {
            return self.require("mesh", embedded.contains(&name), text::unknown("built-in mesh", name, &embedded));
        }
        let twin = embedded.iter().find(|&name| path.ends_with(name));
        let hint = twin.map(|name| format!("; the built-in one is \"{}{name}\"", builtin::MESH_PREFIX));
        let message = format_args!("there is no file {}{}", path.display(), hint.unwrap_or_default());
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
            Some(Indicator::Constant(alpha)) => {
                if let Some(alpha) = self.steady(scope, path, alpha)? {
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

    fn check_state(&self, scope: &mut Scope, path: &str, state: &Definitions) -> Result<()> {
        let system = self.equations.description();
        for (index, (name, expr)) in state.iter().enumerate() {
            let path = &format!("{path}.{name}");
            self.known(path, "primitive variable", name, system.primitive)?;
            self.once(path, state, index, |entry| &entry.0)?;
            self.expression(scope, path, expr)?;
        }
        if let Some(missing) = system.required.iter().find(|&name| state.iter().all(|entry| entry.0 != *name)) {
            let required = system.required.join(", ");
            return Err(self.error(path, format_args!("`{missing}` is missing; {} needs {required}", system.name)));
        }
        scope.program(&self.primitive_expressions(state)).map(drop).map_err(|error| self.error(path, error))
    }

    fn check_boundaries(&self, scope: &mut Scope) -> Result<()> {
        let sides = self.box_dimension().map(|dimension| &BOX_SIDES[..2 * dimension]);
        for (index, (name, boundary)) in self.boundaries.iter().enumerate() {
            let path = &format!("boundaries.{name}");
            self.once(path, &self.boundaries, index, |entry| &entry.0)?;
            if let Some(sides) = sides {
                let kind = format_args!("side of a {}D box", sides.len() / 2).to_string();
                self.require(path, sides.contains(&name.as_str()), text::unknown(&kind, name, sides))?;
            }
            match boundary {
                Boundary::State(state) => self.check_state(scope, path, state)?,
                Boundary::Exact => {
                    let message = "Exact needs the case's exact solution; add `exact: Initial` or `exact: State({…})`";
                    self.require(path, self.exact.is_some(), message)?;
                }
                Boundary::Wall | Boundary::Outflow => {}
            }
        }
        let is_given = |side: &str| self.boundaries.iter().any(|entry| entry.0 == side);
        for (index, side) in sides.unwrap_or_default().iter().enumerate().filter(|(_, side)| is_given(side)) {
            let opposite = BOX_SIDES[index ^ 1];
            let message = format_args!("`{opposite}` needs a condition too; a periodic direction has neither");
            self.require(&format!("boundaries.{side}"), is_given(opposite), message)?;
        }
        Ok(())
    }

    fn check_time(&self) -> Result<()> {
        let (end, output) = (self.time.end, &self.output);
        self.positive("time.end", end)?;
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

    fn check_pictures(&self) -> Result<()> {
        let Output { formats, pictures, plane, .. } = &self.output;
        for index in 0..formats.len() {
            self.once(&format!("output.formats.{index}"), formats, index, |format| format)?;
        }
        let pictures = pictures.as_deref().unwrap_or_default();
        for (index, picture) in pictures.iter().enumerate() {
            let path = &format!("output.pictures.{index}");
            self.known(path, "field", &picture.field, &self.equations.description().field_names())?;
            self.check_picture_name(path, pictures, index)?;
            if let Some([low, high]) = picture.range {
                let path = &format!("{path}.range");
                self.require(path, low < high && (high - low).is_finite(), "expected a lower, then a higher end")?;
                self.require(path, !picture.log || low > 0.0, "a logarithmic scale needs a positive range")?;
            }
        }
        let (d, position) = match *plane {
            None => return Ok(()),
            Some(Plane::X(position)) => (0, position),
            Some(Plane::Y(position)) => (1, position),
            Some(Plane::Z(position)) => (2, position),
        };
        let path = "output.plane";
        self.require(path, position.is_finite(), "must be finite")?;
        self.require(path, self.box_dimension().is_none_or(|dimension| dimension == 3), "only a 3D mesh has a plane")?;
        match &self.mesh {
            Mesh::Box { min, max, warp, .. } if warp.is_empty() && !(min[d]..=max[d]).contains(&position) => {
                Err(self.error(path, format_args!("the box has {} from {:?} to {:?} only", AXES[d], min[d], max[d])))
            }
            _ => Ok(()),
        }
    }

    /// A field's name becomes part of a file name, and a system of the user's own may have any.
    pub(super) fn check_picture_name(&self, path: &str, pictures: &[Picture], index: usize) -> Result<()> {
        let field = &pictures[index].field;
        let is_safe = !field.chars().any(|c| c.is_control() || r#"/\:*?"<>|"#.contains(c));
        let message = format_args!("{field:?} cannot be part of a file name; rename the system's field");
        self.require(path, is_safe && (1..=MAX_FIELD_NAME).contains(&field.len()), message)?;
        self.once(path, pictures, index, |picture| picture.field.to_lowercase())
    }

    fn check_slices(&self) -> Result<()> {
        for (index, Slice { name, from, to, points }) in self.output.slices.iter().enumerate() {
            let path = |field| format!("output.slices.{index}.{field}");
            let is_safe = name.chars().all(|c| c.is_alphanumeric() || "-_.=+".contains(c));
            let message = format_args!(
                "\"{}\" becomes part of a file name: use letters, digits and `-_.=+`, 1 to {MAX_SLICE_NAME} bytes",
                excerpt(name)
            );
            self.require(&path("name"), is_safe && (1..=MAX_SLICE_NAME).contains(&name.len()), message)?;
            // Many file systems ignore letter case.
            self.once(&path("name"), &self.output.slices, index, |slice| slice.name.to_lowercase())?;
            let dimension = self.box_dimension().unwrap_or(from.len().clamp(1, 3));
            self.point(&path("from"), from, dimension)?;
            self.point(&path("to"), to, dimension)?;
            let message = format_args!("must be from 1 to {MAX_SLICE_POINTS}, not {points}");
            self.require(&path("points"), (1..=MAX_SLICE_POINTS).contains(points), message)?;
            let message = "the two ends are the same; for a probe, add `points: 1`";
            self.require(&path("to"), from != to || *points == 1, message)?;
        }
        Ok(())
    }
}

/// The checks of single values.
impl Case {
    fn require(&self, path: &str, holds: bool, message: impl Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.error(path, message)) }
    }

    fn positive(&self, path: &str, value: f64) -> Result<()> {
        self.require(path, value > 0.0 && value.is_finite(), format_args!("must be a positive number, not {value:?}"))
    }

    /// Refuses a `name` that is not among those the system has.
    fn known(&self, path: &str, kind: &str, name: &str, known: &[&str]) -> Result<()> {
        let kind = format!("{} {kind}", self.equations.description().name);
        self.require(path, known.contains(&name), text::unknown(&kind, name, known))
    }

    /// Refuses item `index` if an earlier one has its key.
    fn once<'a, T, K: PartialEq>(
        &self,
        path: &str,
        items: &'a [T],
        index: usize,
        key: impl Fn(&'a T) -> K,
    ) -> Result<()> {
        let own = key(&items[index]);
        self.require(path, items[..index].iter().all(|item| key(item) != own), "this is given twice")
    }

    fn point(&self, path: &str, point: &[f64], dimension: usize) -> Result<()> {
        if point.len() != dimension {
            let count = format!("expected one number per direction, {dimension}, but found {}", point.len());
            let is_suspect = point.len() > dimension && self.has_tight_comma(path);
            return Err(self.error(path, if is_suspect { format!("{count}: {DECIMAL_COMMA}") } else { count }));
        }
        self.require(path, point.iter().all(|x| x.is_finite()), "must be finite")
    }

    fn has_tight_comma(&self, path: &str) -> bool {
        self.origin.as_ref().is_some_and(|origin| origin.has_tight_comma(path))
    }

    /// Checks an expression's names, and returns its value if it is a constant.
    fn expression(&self, scope: &mut Scope, path: &str, expr: &Expr) -> Result<Option<f64>> {
        match scope.constant(expr).map_err(|fault| self.expression_error(path, fault))? {
            Some(value) if !value.is_finite() => Err(self.error(path, format!("this is {value}, not a finite number"))),
            constant => Ok(constant),
        }
    }

    /// Like [`Self::expression`], for one that may not depend on time.
    fn steady(&self, scope: &mut Scope, path: &str, expr: &Expr) -> Result<Option<f64>> {
        let constant = self.expression(scope, path, expr)?;
        let program = scope.program(std::slice::from_ref(expr)).map_err(|error| self.error(path, error))?;
        self.require(path, !program.uses_time(), "this cannot depend on t").map(|()| constant)
    }

    fn expression_error(&self, path: &str, fault: Fault) -> Error {
        match self.origin.as_ref().and_then(|origin| Some((origin, origin.find(path)?))) {
            Some((origin, node)) => origin.error(origin.place_within(node, fault.offset), path, fault.message),
            None => self.error(path, fault.message),
        }
    }
}
