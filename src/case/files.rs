//! The files that a case reads.

use std::path::PathBuf;

use super::{Case, Mesh, builtin};

impl Case {
    /// The mesh and the tables, unless they are embedded: where the case names each, and the file.
    pub(crate) fn inputs_mut(&mut self) -> Vec<(String, &mut PathBuf)> {
        let mesh = match &mut self.mesh {
            Mesh::File(path) | Mesh::Reshaped { path, .. } if builtin::mesh_name(path).is_none() => {
                Some(("mesh.path".into(), path))
            }
            _ => None,
        };
        let own = self.tables.iter_mut().filter(|(_, table)| builtin::mesh_name(&table.file).is_none());
        let tables = own.map(|(name, table)| (format!("tables.{name}.file"), &mut table.file));
        mesh.into_iter().chain(tables).collect()
    }

    pub(crate) fn inputs(&self) -> Vec<(String, PathBuf)> {
        self.clone().inputs_mut().into_iter().map(|(place, path)| (place, path.clone())).collect()
    }

    /// The same and the run that it starts from.
    pub(super) fn relocate(&mut self, mut locate: impl FnMut(&str, &mut PathBuf)) {
        self.inputs_mut().into_iter().for_each(|(place, path)| locate(&place, path));
        self.start.iter_mut().for_each(|start| locate("start.from", &mut start.from));
    }
}
