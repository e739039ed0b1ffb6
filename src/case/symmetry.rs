//! Round bodies.

use std::sync::LazyLock;

use super::{Boundary, Case, Gravity};
use crate::expr::{Input, Scope, Slot};
use crate::grid::{self, AXIS};
use crate::notation::choice;
use crate::settings::Checks;
use crate::{Result, expr};

choice! {
    /// How the body that a mesh stands for is round.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Symmetry {
        /// It is the same all around this axis, and the mesh is its section with z = 0.
        Axial(Axis),
        /// It is the same all around the origin, and the mesh is a radius.
        Spherical,
    }
}

choice! {
    /// An axis of symmetry.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Axis {
        /// The radius is y.
        X,
        /// The radius is x.
        Y,
    }
}

/// What lies beyond the axis is a mirror image.
pub(super) static ON_THE_AXIS: LazyLock<(String, Boundary)> = LazyLock::new(|| (AXIS.into(), Boundary::Wall));

impl Case {
    /// Its symmetry, as a grid has it. A system of two dimensions lies in the plane that is round.
    pub(crate) fn roundness(&self) -> Option<grid::Symmetry> {
        let names = self.equations.description();
        let (radial, around) = match self.symmetry? {
            Symmetry::Spherical => (0, 1..3),
            Symmetry::Axial(axis) => (usize::from(axis == Axis::X), names.max_dimension - 1..names.max_dimension),
        };
        let odd =
            names.vectors.iter().flat_map(|first| around.clone().chain([radial]).map(move |c| first + c)).collect();
        Some(grid::Symmetry { radial, around, odd })
    }

    /// Refuses a symmetry that a mesh of this dimension cannot have.
    pub(crate) fn check_symmetry_in(&self, dimension: usize) -> Result<()> {
        let (Some(symmetry), names) = (self.symmetry, self.equations.description()) else { return Ok(()) };
        let (dimensions, wanted) = match symmetry {
            _ if names.max_dimension < 3 => (1..2, "1D, along a radius"),
            Symmetry::Spherical => (1..2, "1D"),
            Symmetry::Axial(Axis::X) => (2..3, "2D"),
            Symmetry::Axial(Axis::Y) => (1..3, "1D or 2D"),
        };
        self.require(
            "symmetry",
            dimensions.contains(&dimension),
            format_args!("the mesh must be {wanted}, not {dimension}D"),
        )
    }

    pub(super) fn check_symmetry(&self, scope: &mut Scope) -> Result<()> {
        let (Some(symmetry), names) = (self.symmetry, self.equations.description()) else {
            let mirrored = self.output.pictures.iter().flatten().position(|picture| picture.mirrored);
            let refuse =
                |index: usize| self.error(&format!("output.pictures.{index}.mirrored"), "this needs a `symmetry`");
            return mirrored.map(refuse).map_or(Ok(()), Err);
        };
        let message = format_args!("{} does not say that it is `isotropic`, in two dimensions or more", names.name);
        self.require("symmetry", names.isotropic && names.max_dimension > 1, message)?;
        let message = format_args!("{} is flat, and can have only Axial(Y), on a 1D mesh", names.name);
        self.require("symmetry", names.max_dimension == 3 || symmetry == Symmetry::Axial(Axis::Y), message)?;
        self.box_dimension().map_or(Ok(()), |dimension| self.check_symmetry_in(dimension))?;
        if symmetry != Symmetry::Spherical {
            return Ok(());
        }
        let is_across = |name: &str, known: &[&str]| {
            let k = known.iter().position(|own| *own == name);
            name.starts_with('A') && self.potential_names().contains(&name)
                || k.is_some_and(|k| names.vectors.iter().any(|first| (first + 1..first + 3).contains(&k)))
        };
        let mut lists =
            vec![("initial".into(), &self.initial), ("impose".into(), &self.impose), ("sources".into(), &self.sources)];
        for (name, boundary) in &self.boundaries {
            if let Boundary::State(state) = boundary {
                lists.push((format!("boundaries.{name}"), state));
            }
        }
        let mut across = Vec::new();
        for (path, list) in lists {
            let known = if path == "sources" { names.conserved } else { names.primitive };
            let entries = list.iter().filter(|entry| is_across(&entry.0, known));
            across.extend(entries.map(|(name, expr)| (format!("{path}.{name}"), expr)));
        }
        for (name, boundary) in &self.boundaries {
            if let Boundary::NoSlip { velocity, .. } = boundary {
                let components = velocity.iter().enumerate().skip(1);
                across.extend(components.map(|(c, expr)| (format!("boundaries.{name}.velocity.{c}"), expr)));
            }
        }
        if let Some(Gravity::Acceleration(components)) = &self.gravity {
            across.extend(components.iter().enumerate().skip(1).map(|(c, expr)| (format!("gravity.{c}"), expr)));
        }
        across.into_iter().try_for_each(|(path, expr)| {
            self.require(
                &path,
                matches!(scope.constant(expr), Ok(Some(0.0))),
                "in a sphere, a vector has only its first component",
            )
        })
    }

    /// The derivative of component c of a `vector` along an axis. Around a symmetry it follows from that.
    pub(super) fn derivative_of(&self, scope: &mut Scope, vector: &[Slot], c: usize, along: usize) -> Slot {
        let Some(grid::Symmetry { radial, .. }) = self.roundness().filter(|own| own.around.contains(&along)) else {
            return scope.derivative(vector[c], Input::Position(along as u8));
        };
        let (other, sign) = if c == radial { (along, -1.0) } else { (radial, f64::from(c == along)) };
        let (radius, slope) = (
            scope.input(Input::Position(radial as u8)),
            scope.derivative(vector[other], Input::Position(radial as u8)),
        );
        let quotient = scope.binary(expr::Binary::Divide, vector[other], radius);
        let over_radius = scope.choose(radius, quotient, slope);
        if sign == 0.0 { scope.number(0.0) } else { scope.scaled(over_radius, sign) }
    }
}
