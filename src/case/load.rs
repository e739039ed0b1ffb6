//! From a file, a built-in name or a string to a checked case.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Case, DEFAULT_NAME, builtin};
use crate::equations::Equations;
use crate::notation::{MAX_BYTES, Origin, too_large};
use crate::{Error, Result, text};

impl Case {
    /// Reads and checks a case's text. Its files are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        Self::from_origin(Origin::new(DEFAULT_NAME, text, &[])?, None, Path::to_path_buf)
    }

    /// Like [`Case::parse`], for a system of your own. The text has no `equations` field.
    pub fn parse_with(text: &str, equations: impl Into<Equations>) -> Result<Self> {
        Self::from_origin(Origin::new(DEFAULT_NAME, text, &[])?, Some(equations.into()), Path::to_path_buf)
    }

    /// Reads and checks a case file or, if there is no such file, the built-in case of that name.
    ///
    /// Each override has the form `PATH=VALUE`, as for the command's `--set`.
    ///
    /// ```
    /// let case = subflux::Case::load("orszag-tang", &["mesh.elements=[64, 64]", "time.end=0.1"])?;
    /// assert_eq!(case.time.end, 0.1);
    /// # Ok::<(), subflux::Error>(())
    /// ```
    pub fn load(path_or_name: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let path = path_or_name.as_ref();
        let label = path.to_string_lossy();
        // A folder does not hide a built-in case: a run's output has the case's name.
        if builtin::text(&label).is_some() && !path.is_file() {
            return Self::built_in(&label, overrides);
        }
        let origin = Origin::new(&label, &read_file(path)?, overrides)?;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let name = if stem.trim_matches('.').is_empty() { DEFAULT_NAME.into() } else { stem.into_owned() };
        let case = Self::from_origin(origin, None, |mesh| path.parent().unwrap_or(path).join(mesh))?;
        Ok(Self { name, file: Some(path.into()), ..case })
    }

    /// This case with further overrides, as for [`Case::load`].
    pub fn overridden(&self, overrides: &[&str]) -> Result<Self> {
        let origin = Origin::new(&self.name, &self.to_ron(), overrides)?;
        let case = Self::from_origin(
            origin,
            (!self.equations.system().is_built_in()).then(|| self.equations.clone()),
            Path::to_path_buf,
        )?;
        Ok(Self { name: self.name.clone(), file: self.file.clone(), ..case })
    }

    /// The case of a run, whose system must be like this one's.
    pub(crate) fn of_run(&self, file: &Path) -> Result<Self> {
        let origin = Origin::new(&file.to_string_lossy(), &read_file(file)?, &[])?;
        let equations = origin.find("equations").is_none().then(|| self.equations.clone());
        Self::from_origin(origin, equations, |path| file.with_file_name("").join(path))
    }

    /// The built-in case `name`, whatever files there are.
    pub(crate) fn built_in(name: &str, overrides: &[&str]) -> Result<Self> {
        let embedded_mesh =
            |mesh: &Path| format!("{}{}", builtin::MESH_PREFIX, mesh.file_name().unwrap_or_default().display()).into();
        let case = Self::from_origin(Origin::new(name, builtin::find(name)?, overrides)?, None, embedded_mesh)?;
        Ok(Self { name: name.into(), ..case })
    }

    /// `locate` resolves a path that stands in the case's text. One from an override is left as it was typed.
    pub(super) fn from_origin(
        origin: Origin,
        equations: Option<Equations>,
        locate: impl Fn(&Path) -> PathBuf,
    ) -> Result<Self> {
        let mut case = super::text::read(&origin, equations)?;
        case.relocate(|place, path| {
            if origin.source_of_path(place) == 0 {
                *path = locate(path);
            }
        });
        case.origin = Some(Arc::new(origin));
        case.validate()?;
        Ok(case)
    }
}

fn read_file(path: &Path) -> Result<String> {
    let label = path.to_string_lossy();
    if path.is_dir() {
        let inside = path.join("case.ron");
        let hint = if inside.is_file() { format!("; did you mean {}?", inside.display()) } else { String::new() };
        return Err(Error::input(format!("{label} is a folder, not a case{hint}")));
    }
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)) {
        Ok(..=MAX_BYTES) => Ok(text::decode(&bytes)),
        Ok(read) => Err(too_large(&label, path.metadata().map_or(0, |file| file.len()).max(read as u64))),
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {
            let with_extension = format!("{label}.ron");
            let near = match Path::new(&with_extension).is_file() {
                true => Some(with_extension.as_str()),
                false => text::suggest(label.trim_end_matches(".ron"), &builtin::names()),
            };
            let hint = near.map_or(".".into(), |near| format!("; did you mean `{near}`?"));
            let message = format!("`{label}` is neither a file nor a built-in case{hint} `subflux cases` lists those");
            Err(Error::input(message))
        }
        Err(cause) => Err(Error::input(format!("cannot read {label}: {cause}"))),
    }
}
