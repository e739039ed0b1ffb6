//! The checks of `boundaries` and `parts`.

use super::values::Sees;
use crate::case::{Boundary, Case};
use crate::expr::Scope;
use crate::grid::REST;
use crate::{Result, text};

const BOX_SIDES: [&str; 6] = ["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"];

impl Case {
    pub(super) fn check_boundaries(&self, scope: &mut Scope) -> Result<()> {
        let sides = self.box_dimension().map(|dimension| &BOX_SIDES[..2 * dimension]);
        self.check_parts(scope, sides)?;
        let parts = self.parts.iter().map(|part| part.0.as_str());
        let groups: Vec<&str> = sides.unwrap_or_default().iter().copied().chain(parts).chain([REST]).collect();
        for (index, (name, boundary)) in self.boundaries.iter().enumerate() {
            let path = &format!("boundaries.{name}");
            self.once(path, &self.boundaries, index, |entry| &entry.0)?;
            if let Some(sides) = sides {
                let kind = format_args!("side of a {}D box", sides.len() / 2).to_string();
                self.require(
                    path,
                    groups.contains(&name.as_str()),
                    text::unknown(&kind, name, &groups[..groups.len() - 1]),
                )?;
            }
            match boundary {
                Boundary::State(state) => self.check_state(scope, path, state, Sees::Normal)?,
                Boundary::NoSlip { velocity, temperature, heat_flux } => {
                    self.check_no_slip(scope, path, velocity)?;
                    self.check_heating(scope, path, temperature.as_ref(), heat_flux.as_ref())?
                }
                Boundary::HeatedWall { temperature, heat_flux } => {
                    let message = "this wall needs a conductivity; add `diffusion: (conductivity: …)`";
                    self.require(path, self.diffuses()?[1], message)?;
                    self.check_heating(scope, path, temperature.as_ref(), heat_flux.as_ref())?
                }
                Boundary::Exact => {
                    let message = "Exact needs the case's exact solution; add `exact: Initial` or `exact: State({…})`";
                    self.require(path, self.exact.is_some(), message)?;
                }
                Boundary::Periodic(other) => self.check_periodic(path, name, other, sides)?,
                Boundary::Wall | Boundary::Outflow => {}
            }
        }
        let is_given = |side: &str| !self.is_periodic(side);
        for (index, side) in sides.unwrap_or_default().iter().enumerate().filter(|(_, side)| is_given(side)) {
            let opposite = BOX_SIDES[index ^ 1];
            let message = format_args!("`{opposite}` needs a condition too; a periodic direction has neither");
            self.require(&format!("boundaries.{side}"), is_given(opposite), message)?;
        }
        Ok(())
    }

    fn check_periodic(&self, path: &str, name: &str, other: &str, sides: Option<&[&str]>) -> Result<()> {
        let is_whole =
            |group: &str| group != REST && self.parts.iter().all(|part| part.0 != group && part.1.of != group);
        self.require(
            path,
            is_whole(name) && is_whole(other),
            "only whole groups, given by their names, can be joined",
        )?;
        self.require(path, name != other, "a group cannot be joined to itself")?;
        if let Some(index) = sides.and_then(|sides| sides.iter().position(|side| *side == name)) {
            let opposite = BOX_SIDES[index ^ 1];
            self.require(
                path,
                other == opposite,
                format_args!("in a box, `{name}` can be joined only to `{opposite}`"),
            )?;
        }
        let is_free = |(group, boundary): &(String, Boundary)| match boundary {
            Boundary::Periodic(partner) => {
                (group == other) == (partner == name) && (group == name) == (partner == other)
            }
            _ => group != other,
        };
        let message = format_args!(
            "`{}` is joined to this group, and can have no other condition or partner",
            text::excerpt(other)
        );
        self.require(path, self.boundaries.iter().all(is_free), message)
    }

    fn check_parts(&self, scope: &mut Scope, sides: Option<&[&str]>) -> Result<()> {
        for (index, (name, part)) in self.parts.iter().enumerate() {
            let path = &format!("parts.{name}");
            self.once(path, &self.parts, index, |part| &part.0)?;
            self.require(path, !name.is_empty() && name != REST, "a part needs a name of its own")?;
            self.expression(scope, &format!("{path}.within"), &part.within, Sees::Position)?;
            let is_periodic =
                sides.is_some_and(|sides| sides.contains(&part.of.as_str())) && self.is_periodic(&part.of);
            self.require(
                path,
                !is_periodic,
                format_args!("`{}` is periodic; give it a condition in `boundaries`", part.of),
            )?;
        }
        Ok(())
    }
}
