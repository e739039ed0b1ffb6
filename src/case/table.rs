//! A table that a case's expressions may call.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::Case;
use crate::Result;
use crate::data::{self, Hints};
use crate::expr::{Lookup, Scope};
use crate::notation::record;
use crate::settings::Checks;

record! {
    /// Values on a grid, from a NumPy `.npy` file, an ESRI ASCII grid or a CSV file. The file is read once, when the case is
    /// first checked.
    #[derive(Clone, Debug)]
    pub struct Table {
        pub(crate) file: PathBuf,
        /// Both empty if the file has coordinates.
        pub(crate) min: Vec<f64> = Vec::new(),
        pub(crate) max: Vec<f64> = Vec::new(),
        pub(crate) column: Option<String> = None,
    }

    private {
        read: Arc<OnceLock<Result<Arc<Lookup>>>> = Arc::default(),
    }

    fn with_defaults(file: PathBuf);

    impl {
        const IS_NAMED: bool = true;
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

    /// Reads the file, unless these `embedded` bytes stand for it.
    pub(crate) fn values(&self, embedded: Option<&[u8]>) -> Result<Arc<Lookup>> {
        let corners = (!self.min.is_empty() || !self.max.is_empty()).then_some([&self.min[..], &self.max]);
        let hints = Hints { corners, column: self.column.as_deref() };
        let read =
            || embedded.map_or_else(|| data::read(&self.file, hints), |bytes| data::parse(&self.file, bytes, hints));
        self.read.get_or_init(|| read().map(Arc::new)).clone()
    }
}

impl Case {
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
