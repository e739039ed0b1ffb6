//! The cases, meshes and tables of `cases/`, which the build script embeds.

use std::path::Path;

use crate::{Error, Result};

include!(concat!(env!("OUT_DIR"), "/builtin.rs"));

/// What a path starts with to name an embedded mesh or table, as in `builtin:cylinder.msh`.
pub(super) const MESH_PREFIX: &str = "builtin:";

/// The names of the built-in cases in order, the paper's last.
pub(crate) fn names() -> Vec<&'static str> {
    CASES.iter().map(|&(name, _)| name).collect()
}

/// The text of a built-in case.
pub(crate) fn text(name: &str) -> Option<&'static str> {
    CASES.iter().find(|case| case.0 == name).map(|case| case.1)
}

/// The same, or an error that suggests a name.
pub(crate) fn find(name: &str) -> Result<&'static str> {
    text(name).ok_or_else(|| Error::input(crate::text::unknown("case", name, &names())))
}

pub(super) fn mesh_names() -> Vec<&'static str> {
    MESHES.iter().map(|&(name, _)| name).collect()
}

/// The name in a path that starts with [`MESH_PREFIX`].
pub(super) fn mesh_name(path: &Path) -> Option<&str> {
    path.to_str()?.strip_prefix(MESH_PREFIX)
}

pub(super) fn mesh(name: &str) -> Option<&'static [u8]> {
    MESHES.iter().find(|mesh| mesh.0 == name).map(|mesh| mesh.1)
}

/// For the message about a missing file, the embedded one of its name, if there is one.
pub(super) fn hint(missing: &Path) -> String {
    let embedded = MESHES.iter().find(|(name, _)| missing.ends_with(name));
    embedded.map(|(name, _)| format!("; the built-in one is \"{MESH_PREFIX}{name}\"")).unwrap_or_default()
}
