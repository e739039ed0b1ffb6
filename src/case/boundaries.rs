//! The boundary's groups, and the condition that each takes.

use super::symmetry::ON_THE_AXIS;
use super::{Case, Mesh};
use crate::expr::{Definitions, Expr, Input, Scope};
use crate::grid::{AXIS, Grid, REST, RIM};
use crate::notation::{choice, record};
use crate::scheme::{Condition, Inlet};
use crate::settings::{Checks, Sees};
use crate::{Result, text};

const BOX_SIDES: [&str; 6] = ["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"];

choice! {
    /// What lies beyond a boundary.
    #[derive(Clone, Debug)]
    #[non_exhaustive]
    pub enum Boundary {
        /// The inner state with the normal components of its vectors mirrored.
        Wall,
        /// A `Wall` to which a viscous fluid clings. [`Boundary::no_slip`] makes one.
        #[non_exhaustive]
        NoSlip {
            /// The wall's velocity along itself, by component; empty for a wall at rest.
            velocity: Vec<Expr> = Vec::new(),
            /// The wall's `p / ρ`; `None` lets no heat through.
            temperature: Option<Expr> = None,
            /// In place of a temperature, the heat that enters per area and time.
            heat_flux: Option<Expr> = None,
        },
        /// An open side: the state is taken from just inside.
        Outflow,
        /// The exact solution.
        Exact,
        /// Primitive variables and scalars as expressions, which may use the inner ones and the normal `nx`, `ny`, `nz`.
        State(Definitions),
        /// The inside of the group of this name, which is a translation of this one.
        Periodic(String),
        /// A `Wall` that lets heat through; a case file calls it `Wall` too. [`Boundary::with_temperature`] and
        /// [`Boundary::with_heat_flux`] make one.
        #[non_exhaustive]
        HeatedWall as Wall {
            /// The wall's `p / ρ`.
            temperature: Option<Expr> = None,
            /// In place of that, the heat that enters per area and time.
            heat_flux: Option<Expr> = None,
        },
        /// For shallow water: the volume per time that enters through the group, as an expression of t. In 1D it is per width.
        Discharge(Expr),
    }

    then: Self::simplified;
}

record! {
    /// Those nodes of a boundary group that form a group of their own.
    #[derive(Clone, Debug)]
    #[non_exhaustive]
    pub struct Part {
        /// The group that it is taken from.
        pub of: String,
        /// An expression of the position that is true in the part.
        pub within: Expr,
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

    pub(crate) fn has_heat_flux(&self) -> bool {
        matches!(self, Self::NoSlip { heat_flux: Some(_), .. } | Self::HeatedWall { heat_flux: Some(_), .. })
    }

    fn simplified(self) -> Self {
        if let Self::HeatedWall { temperature: None, heat_flux: None } = self { Self::Wall } else { self }
    }
}

impl Part {
    /// The nodes of the group `of` at which `within` is true.
    pub fn new(of: impl Into<String>, within: Expr) -> Self {
        Self { of: of.into(), within }
    }
}

impl Case {
    /// The entry of `boundaries` that a group falls under.
    pub(crate) fn boundary_of(&self, group: &str) -> Option<&(String, Boundary)> {
        let find = |name: &str| self.boundaries.iter().find(|entry| entry.0 == name);
        if self.symmetry.is_some() && group == AXIS { Some(&ON_THE_AXIS) } else { find(group).or_else(|| find(REST)) }
    }

    /// The pairs of groups that are joined, each once.
    pub(crate) fn periodic_pairs(&self) -> Vec<[String; 2]> {
        let mut pairs = Vec::new();
        for (name, boundary) in &self.boundaries {
            if let Boundary::Periodic(other) = boundary
                && !pairs.contains(&[other.clone(), name.clone()])
            {
                pairs.push([name.clone(), other.clone()]);
            }
        }
        pairs
    }

    /// Whether a side of a box is joined to the opposite one. Along a radius, none is unless the case says so.
    pub(crate) fn is_periodic(&self, side: &str) -> bool {
        let is_radial = self.roundness().is_some_and(|own| BOX_SIDES[2 * own.radial..][..2].contains(&side));
        self.periodic_pairs().iter().flatten().any(|name| name == side)
            || self.boundary_of(side).is_none() && !is_radial
    }

    /// What a back end makes of a boundary of a validated case, on a `group` of its grid and in a run from this `time`.
    pub(crate) fn condition(
        &self,
        (name, boundary): &(String, Boundary),
        group: (&Grid, usize),
        time: f64,
    ) -> Result<Condition> {
        let state = |state: &Definitions| self.state_program(state).map(Condition::State);
        let wall = |velocity: Option<&Vec<Expr>>, temperature: &Option<Expr>, heat_flux: &Option<Expr>| {
            let (zero, one) = (Expr::from(0.0), Expr::from(1.0));
            let components = (0..3).map(|c| velocity.and_then(|velocity| velocity.get(c)).unwrap_or(&zero));
            let program = self.program(
                components.chain([temperature.as_ref().unwrap_or(&one), heat_flux.as_ref().unwrap_or(&zero)]),
            )?;
            Ok(Condition::DiffusiveWall { program, sticks: velocity.is_some(), isothermal: temperature.is_some() })
        };
        match boundary {
            Boundary::Wall => Ok(Condition::Wall),
            Boundary::NoSlip { velocity, temperature, heat_flux } => wall(Some(velocity), temperature, heat_flux),
            Boundary::HeatedWall { temperature, heat_flux } => wall(None, temperature, heat_flux),
            Boundary::Outflow => Ok(Condition::Outflow),
            Boundary::Discharge(discharge) => {
                let gravity = self.equations.water().expect("validation has refused it for other systems").gravity;
                let initial = self.state_program(&self.initial_state())?;
                let inlet = Inlet::new(self.program([discharge])?, gravity, group, (&initial, time));
                let refusal = || {
                    self.error(
                        &format!("boundaries.{name}"),
                        "no node is left in this group for the discharge to enter by",
                    )
                };
                inlet.map(|inlet| Condition::Inlet(Box::new(inlet))).ok_or_else(refusal)
            }
            Boundary::State(values) => state(values),
            Boundary::Exact => state(&self.exact_state().expect("validation has refused `Exact` without `exact`")),
            Boundary::Periodic(_) => unreachable!("a joined group is no boundary"),
        }
    }

    pub(super) fn check_boundaries(&self, scope: &mut Scope) -> Result<()> {
        let sides = self.box_dimension().map(|dimension| &BOX_SIDES[..2 * dimension]);
        self.check_parts(scope, sides)?;
        let parts = self.parts.iter().map(|part| part.0.as_str());
        let rim = matches!(self.mesh, Mesh::Box { keep: Some(_), .. }).then_some(RIM);
        let groups: Vec<&str> =
            sides.unwrap_or_default().iter().copied().chain(rim).chain(parts).chain([REST]).collect();
        for (index, (name, boundary)) in self.boundaries.iter().enumerate() {
            let path = &format!("boundaries.{name}");
            self.once(path, &self.boundaries, index, |entry| &entry.0)?;
            self.require(
                path,
                self.symmetry.is_none() || name != AXIS,
                "the axis takes no condition; drop this entry",
            )?;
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
                Boundary::Discharge(discharge) => self.check_discharge(scope, path, name, discharge)?,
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
        self.require(path, sides.is_none() || ![name, other].contains(&RIM), "the rim cannot be joined")?;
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

    fn check_discharge(&self, scope: &mut Scope, path: &str, name: &str, discharge: &Expr) -> Result<()> {
        let message = format_args!("this is for ShallowWater, not for {}", self.equations.description().name);
        self.require(path, self.equations.water().is_some(), message)?;
        self.require(path, name != REST, "a discharge enters through one group; give it by that group's name")?;
        self.require(path, self.scheme.surface_flux == "Rusanov", "a discharge needs the surface flux Rusanov")?;
        self.expression(scope, path, discharge, Sees::Time)?;
        let is_of_time = scope.program(std::slice::from_ref(discharge))?.inputs().all(|input| input == Input::Time);
        self.require(
            path,
            is_of_time,
            "this is the discharge of the whole group, and can depend on t alone; `parts` makes a smaller group",
        )
    }

    fn check_no_slip(&self, scope: &mut Scope, path: &str, velocity: &[Expr]) -> Result<()> {
        let message = "NoSlip needs a viscosity; add `diffusion: (viscosity: …)`, or take Wall";
        self.require(path, self.diffuses()?[0], message)?;
        if velocity.is_empty() {
            Ok(())
        } else {
            self.check_vector(scope, &format!("{path}.velocity"), velocity, Sees::Time)
        }
    }

    fn check_heating(
        &self,
        scope: &mut Scope,
        path: &str,
        temperature: Option<&Expr>,
        heat_flux: Option<&Expr>,
    ) -> Result<()> {
        if let Some(heat_flux) = heat_flux {
            let path = &format!("{path}.heat_flux");
            self.require(path, temperature.is_none(), "a wall has a temperature or a heat flux, not both")?;
            self.require(
                path,
                self.diffuses()?[1],
                "a heat flux needs a conductivity; add `diffusion: (conductivity: …)`",
            )?;
            self.expression(scope, path, heat_flux, Sees::Time)?;
        }
        let Some(temperature) = temperature else { return Ok(()) };
        let path = &format!("{path}.temperature");
        self.expression(scope, path, temperature, Sees::Time)?.map_or(Ok(()), |value| self.positive(path, value))
    }
}
