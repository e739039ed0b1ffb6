//! What a run writes, and when.

use super::mesh::AXES;
use super::{Case, Mesh};
use crate::Result;
use crate::expr::{Definitions, Expr, Scope};
use crate::notation::{Value, choice, record};
use crate::settings::{Checks, MAX_STEPS, Sees};
use crate::text::excerpt;

/// Files are numbered with four digits, from zero.
const MAX_SNAPSHOT_INTERVALS: f64 = 9999.0;
const MAX_SLICE_POINTS: usize = 1_000_000;
const MAX_SLICE_NAME: usize = 64;
const MAX_FIELD_NAME: usize = 200;

record! {
    /// What a run writes, and when.
    #[derive(Clone, Debug)]
    #[non_exhaustive]
    pub struct Output {
        /// Time between snapshots; `None` leaves those at the start and the end.
        pub snapshot_every: Option<f64> = None,
        /// Time between history rows; `None` is a fiftieth of the run.
        pub history_every: Option<f64> = None,
        /// Simulated time between checkpoints; `None` writes one every ten minutes of wall time.
        pub checkpoint_every: Option<f64> = None,
        /// The files of a snapshot; `[Png]` by default.
        pub formats: Vec<Format> = vec![Format::Png],
        /// The fields to draw; `None` takes the system's first primitive variable and `alpha`.
        pub pictures: Option<Vec<Picture>> = None,
        /// The plane that 3D pictures show; `None` takes the middle z.
        pub plane: Option<Plane> = None,
        /// Line segments to sample at each snapshot.
        pub slices: Vec<Slice> = Vec::new(),
        /// Further columns of the history: the integrals of these expressions, which may use the state.
        pub integrals: Definitions = Vec::new(),
        /// Further fields for pictures, slices and VTU files, likewise.
        pub fields: Definitions = Vec::new(),
        /// Named points. The history has the primitive variables at each, as `NAME.rho` and so on.
        pub gauges: Vec<(String, Vec<f64>)> = Vec::new(),
        /// Further fields: the largest value that each expression has had at a node, after any step.
        pub largest: Definitions = Vec::new(),
        /// Further fields: the time at which each condition first held at a node, or else the present time.
        pub arrival: Definitions = Vec::new(),
        /// Conserved variables and scalars. The history has what each boundary group and each term has added to them.
        pub budgets: Vec<String> = Vec::new(),
    }

    fn with_defaults();
}

choice! {
    /// A kind of snapshot file.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Format {
        /// One picture per field and snapshot.
        Png,
        /// VTK unstructured grids with a ParaView time series.
        Vtu,
        /// One animation per field, of its pictures.
        Gif,
        /// In 2D, one GeoTIFF per picture's field and snapshot.
        Tiff,
    }
}

record! {
    /// One field to draw.
    #[derive(Clone, Debug, PartialEq)]
    #[non_exhaustive]
    pub struct Picture {
        /// A primitive variable, `alpha` or a derived field.
        pub field: String,
        /// Whether the scale is logarithmic.
        pub log: bool = false,
        /// The ends of the scale; `None` takes each snapshot's extremes.
        pub range: Option<[f64; 2]> = None,
        /// Whether the elements are outlined.
        pub elements: bool = false,
        /// With a symmetry, whether both halves are shown.
        pub mirrored: bool = false,
    }

    fn with_defaults(field: String);

    impl {
        /// Its field's name alone will do.
        fn from_value(value: &Value) -> Result<Self> {
            if value.is_name() {
                return value.identifier().map(Self::new);
            }
            value.require_record(Self::NAME, Self::FIELDS[0]).and_then(|()| Self::from_fields(value))
        }
    }
}

choice! {
    /// A plane on which one coordinate is constant.
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[non_exhaustive]
    pub enum Plane {
        /// At this x.
        X(f64),
        /// At this y.
        Y(f64),
        /// At this z.
        Z(f64),
    }
}

record! {
    /// A line segment, sampled at the midpoints of equal parts.
    #[derive(Clone, Debug, PartialEq)]
    #[non_exhaustive]
    pub struct Slice {
        /// The name in `slice_NAME_0000.csv`.
        pub name: String,
        /// One end.
        pub from: Vec<f64>,
        /// The other end.
        pub to: Vec<f64>,
        /// The number of samples.
        pub points: usize = 512,
    }
}

impl Default for Output {
    fn default() -> Self {
        Self::with_defaults()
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
        Self::with_defaults(field.into())
    }
}

impl Slice {
    /// The segment between `from` and `to`, with this many samples.
    pub fn new(name: impl Into<String>, from: &[f64], to: &[f64], points: usize) -> Self {
        Self { name: name.into(), from: from.into(), to: to.into(), points }
    }
}

impl Case {
    pub(super) fn check_output(&self, scope: &mut Scope) -> Result<()> {
        for (path, interval, most) in [
            (
                "output.snapshot_every",
                self.output.snapshot_every,
                (MAX_SNAPSHOT_INTERVALS, "snapshots after the first"),
            ),
            ("output.history_every", self.output.history_every, (MAX_STEPS, "rows")),
            ("output.checkpoint_every", self.output.checkpoint_every, (MAX_STEPS, "checkpoints")),
        ] {
            interval.map_or(Ok(()), |interval| self.interval(path, interval, self.time.end, most))?;
        }
        let Output { integrals, fields, largest, arrival, gauges, .. } = &self.output;
        let scalars = || self.scalars.iter().map(|scalar| scalar.0.clone());
        let mut names = [self.history_names(), self.field_names()].map(|names| [names, scalars().collect()].concat());
        for (kind, entries) in
            [("integrals", integrals), ("fields", fields), ("largest", largest), ("arrival", arrival)]
        {
            let taken = &mut names[usize::from(kind != "integrals")];
            for (name, expr) in entries {
                let path = &format!("output.{kind}.{name}");
                self.fresh_name(path, name, taken)?;
                self.expression(scope, path, expr, Sees::State)?;
                taken.push(name.clone());
            }
            self.program(entries.iter().map(|entry| &entry.1)).map_err(|error| self.error("output", error))?;
        }
        for (index, (name, point)) in gauges.iter().enumerate() {
            let path = &format!("output.gauges.{name}");
            let is_plain = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
            self.require(path, is_plain, "this becomes part of a column's name: use letters, digits, `-` and `_`")?;
            self.once(path, gauges, index, |gauge| &gauge.0)?;
            self.point(path, point, self.box_dimension().unwrap_or(point.len().clamp(1, 3)))?;
        }
        let conserved: Vec<&str> = self.conserved_names().into_iter().map(|(name, _)| name).collect();
        for (index, name) in self.output.budgets.iter().enumerate() {
            let path = &format!("output.budgets.{index}");
            self.known(path, "conserved variable or scalar", name, &conserved)?;
            self.once(path, &self.output.budgets, index, |name| name)?;
        }
        self.check_pictures()?;
        self.check_slices()
    }

    /// The columns that the history has for any case of this system.
    pub(super) fn history_names(&self) -> Vec<String> {
        let system = self.equations.description();
        let named = [&["t", "step", "dt", "mean_alpha", "entropy"], system.conserved, system.integrals].concat();
        let minima = system.densities.iter().chain(system.pressures).map(|name| format!("min_{name}"));
        let more = system.divergence.map(|(name, _)| name).into_iter().chain(self.refine.as_ref().map(|_| "nodes"));
        named.into_iter().chain(more).map(String::from).chain(minima).collect()
    }

    /// The same for the fields.
    pub(super) fn field_names(&self) -> Vec<String> {
        let own = self.equations.description().field_names().into_iter();
        own.chain(self.refine.as_ref().map(|_| "level")).map(String::from).collect()
    }

    /// Refuses a name for a new column unless it is a plain one, and none of those `taken`.
    pub(super) fn fresh_name(&self, path: &str, name: &str, taken: &[String]) -> Result<()> {
        if let Some(objection) = Scope::objection(name) {
            return Err(self.error(path, objection));
        }
        let message = format_args!("the output has a `{name}` already; take another name");
        self.require(path, taken.iter().all(|other| other != name), message)
    }

    fn check_pictures(&self) -> Result<()> {
        let Output { formats, pictures, plane, .. } = &self.output;
        for index in 0..formats.len() {
            self.once(&format!("output.formats.{index}"), formats, index, |format| format)?;
        }
        let (pictures, names) = (pictures.as_deref().unwrap_or_default(), self.field_names());
        let mut known: Vec<&str> = names.iter().map(String::as_str).collect();
        known.extend(
            self.scalars.iter().chain(&self.output.fields).chain(self.output.peaks()).map(|entry| entry.0.as_str()),
        );
        for (index, picture) in pictures.iter().enumerate() {
            let path = &format!("output.pictures.{index}");
            self.known(path, "field", &picture.field, &known)?;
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
