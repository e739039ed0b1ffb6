//! The cases and meshes of `cases/`, which the build script embeds.

use std::path::Path;

use crate::{Error, Result};

include!(concat!(env!("OUT_DIR"), "/builtin.rs"));

/// What a mesh path starts with to name an embedded mesh, as in `builtin:cylinder.msh`.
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
