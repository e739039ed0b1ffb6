//! A table that a case's expressions may call.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::{Case, builtin, find};
use crate::Result;
use crate::data::{self, Contents, Hints, ReferenceSystem};
use crate::expr::{Lookup, Scope};
use crate::grid::{Grid, GridSubcells};
use crate::notation::{NameOrNumber, choice, record};
use crate::settings::Checks;

record! {
    /// Values on a grid, from a NumPy `.npy` file, a GeoTIFF, an ASCII grid or a CSV file. The file is read once, when the
    /// case is first checked.
    #[derive(Clone, Debug)]
    pub struct Table {
        pub(crate) file: PathBuf,
        /// Both empty if the file has coordinates.
        pub(crate) min: Vec<f64> = Vec::new(),
        pub(crate) max: Vec<f64> = Vec::new(),
        /// Whether those are the outer edges of cells.
        pub(crate) cells: Option<bool> = None,
        pub(crate) column: Option<String> as NameOrNumber = None,
        /// The column of the argument.
        pub(crate) along: Option<String> as NameOrNumber = None,
        /// The date or clock time at which the argument is zero.
        pub(crate) epoch: Option<String> = None,
        pub(crate) missing: Option<f64> = None,
        pub(crate) between: Option<Between> = None,
    }

    private {
        read: Arc<OnceLock<Result<Contents>>> = Arc::default(),
    }

    fn with_defaults(file: PathBuf);

    impl {
        const IS_NAMED: bool = true;
    }
}

choice! {
    /// What a table gives between its values.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Between {
        /// It is linear along each axis. This is the default.
        Linear,
        /// The nearest value, as classes of land need.
        Nearest,
        /// The mean of `Linear` over the subcell around the position, for data that is finer than the mesh.
        Mean,
    }
}

impl Table {
    /// The table in a file that has its own coordinates.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        Self::with_defaults(file.into())
    }

    /// Gives the coordinates of the first value and the last, for a file that has none.
    #[must_use]
    pub fn with_corners(self, min: &[f64], max: &[f64]) -> Self {
        Self { min: min.into(), max: max.into(), read: Arc::default(), ..self }
    }

    /// Chooses a column of a CSV file.
    #[must_use]
    pub fn with_column(self, name: impl Into<String>) -> Self {
        Self { column: Some(name.into()), read: Arc::default(), ..self }
    }

    /// Gives the outer edges of cells whose centres have the values, for a file that has no coordinates.
    #[must_use]
    pub fn with_edges(self, min: &[f64], max: &[f64]) -> Self {
        Self { cells: Some(true), ..self.with_corners(min, max) }
    }

    /// Chooses the column of a CSV file that has the table's argument.
    #[must_use]
    pub fn with_axis(self, name: impl Into<String>) -> Self {
        Self { along: Some(name.into()), read: Arc::default(), ..self }
    }

    /// Counts the dates of a CSV file in seconds from this one, as in `2024-03-01 06:00`.
    #[must_use]
    pub fn with_epoch(self, date: impl Into<String>) -> Self {
        Self { epoch: Some(date.into()), read: Arc::default(), ..self }
    }

    /// Gives the value where the file has no data.
    #[must_use]
    pub fn with_missing(self, value: f64) -> Self {
        Self { missing: Some(value), read: Arc::default(), ..self }
    }

    /// Chooses what it gives between its values.
    #[must_use]
    pub fn with_between(self, between: Between) -> Self {
        Self { between: Some(between), read: Arc::default(), ..self }
    }

    /// Reads the file, unless embedded bytes stand for it.
    fn contents(&self) -> Result<Contents> {
        let embedded = builtin::mesh_name(&self.file).and_then(builtin::mesh);
        let hints = Hints {
            corners: (!self.min.is_empty() || !self.max.is_empty()).then_some([&self.min[..], &self.max]),
            has_cells: self.cells == Some(true),
            column: self.column.as_deref(),
            along: self.along.as_deref(),
            epoch: self.epoch.as_deref(),
            missing: self.missing,
            is_stepped: self.between == Some(Between::Nearest),
            takes_means: self.between == Some(Between::Mean),
        };
        let read =
            || embedded.map_or_else(|| data::read(&self.file, hints), |bytes| data::parse(&self.file, bytes, hints));
        self.read.get_or_init(read).clone()
    }
}

impl Case {
    /// The values of its tables.
    pub(super) fn lookups(&self) -> Result<Vec<Arc<Lookup>>> {
        let (mut lookups, mut dated) = (Vec::new(), Vec::new());
        for (name, table) in &self.tables {
            let path = format!("tables.{name}");
            let hint = if table.file.exists() { String::new() } else { builtin::hint(&table.file) };
            let Contents { lookup, origin, .. } =
                table.contents().map_err(|error| self.error(&path, format_args!("{error}{hint}")))?;
            lookups.push(lookup);
            dated.extend(origin.map(|origin| (name, origin, table.epoch.is_some())));
        }
        // Series that each count from their own first row would be shifted against one another.
        for (name, origin, _) in dated.iter().filter(|(.., has_epoch)| !has_epoch) {
            if let Some((other, ..)) = dated.iter().find(|other| other.1.seconds_since(*origin) != 0.0) {
                let advice = "give each the date and time at which t is zero, as `epoch: \"2024-03-01 06:00\"`";
                return Err(self.error(
                    &format!("tables.{name}"),
                    format!("`{other}` counts from another date or time; {advice}"),
                ));
            }
        }
        Ok(lookups)
    }

    /// This case with its tables taking their means over the subcells of a `grid`, or without one their values at points.
    pub(crate) fn on_grid(&self, grid: Option<&Arc<Grid>>) -> Self {
        let takes_means = self.tables.iter().any(|(_, table)| table.between == Some(Between::Mean));
        let subcells = grid.filter(|_| takes_means).map(|grid| Arc::new(GridSubcells::new(grid.clone())));
        Self { subcells, ..self.clone() }
    }

    /// The reference system of the first table that has one and covers this `point`. Those that the bottom reads come first.
    pub(crate) fn reference_system(&self, point: [f64; 3]) -> Option<Arc<ReferenceSystem>> {
        let bottom = self.on_grid(None).program(find(&self.initial, "b")).ok()?;
        let tables = bottom.lookups().map(|(index, _)| index).chain(0..self.tables.len());
        let covers =
            |own: &Contents| own.lookup.axes.iter().zip(point).all(|(axis, x)| (axis.min..=axis.max).contains(&x));
        tables.filter_map(|index| self.tables[index].1.contents().ok()).filter(covers).find_map(|own| own.reference)
    }

    pub(super) fn check_table_names(&self) -> Result<()> {
        for (index, (name, _)) in self.tables.iter().enumerate() {
            let path = &format!("tables.{name}");
            self.fresh_name(path, name, &[])?;
            self.require(path, !Scope::is_function(name), "this is the name of a built-in function")?;
            self.once(path, &self.tables, index, |table| &table.0)?;
        }
        Ok(())
    }
}
