//! Where the elements come from.

use std::path::{Path, PathBuf};

use super::{Case, builtin};
use crate::expr::{Expr, Scope};
use crate::grid::{MAX_ELEMENTS, MAX_NODES};
use crate::notation::{Read, Value, Write, field, fields_text, read_variant};
use crate::settings::{Checks, Sees};
use crate::{Result, memory, text};

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];

/// Where the elements come from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Mesh {
    /// A box of equal elements in one to three dimensions.
    #[non_exhaustive]
    Box {
        /// The lower corner.
        min: Vec<f64>,
        /// The upper corner.
        max: Vec<f64>,
        /// Elements per direction.
        elements: Vec<usize>,
        /// The new x, y, z as expressions of the box's; empty for a Cartesian mesh.
        warp: Vec<Expr>,
        /// Only the elements in which this is true at some inner point are kept. The faces laid bare form the group `rim`.
        keep: Option<Expr>,
    },
    /// Quadrilaterals or hexahedra from a Gmsh, Abaqus or HOHQMesh file.
    File(PathBuf),
    /// The same, made finer or moved. [`Mesh::reshaped`] makes one.
    #[non_exhaustive]
    Reshaped {
        /// The file.
        path: PathBuf,
        /// Into how many elements per direction each of the file's is split.
        split: usize,
        /// The new x, y, z as expressions of the file's; empty to leave them.
        warp: Vec<Expr>,
    },
}

impl Mesh {
    /// A Cartesian box from `min` to `max` with this many elements per direction, in one to three dimensions.
    pub fn cuboid(min: &[f64], max: &[f64], elements: &[usize]) -> Self {
        Self::warped(min, max, elements, [])
    }

    /// A box whose points move to `warp`, one expression of the box's coordinates per direction.
    pub fn warped(min: &[f64], max: &[f64], elements: &[usize], warp: impl IntoIterator<Item = Expr>) -> Self {
        let warp = warp.into_iter().collect();
        Self::Box { min: min.into(), max: max.into(), elements: elements.into(), warp, keep: None }
    }

    /// Those elements of a Cartesian box in which `keep` is true at some inner point.
    pub fn outlined(min: &[f64], max: &[f64], elements: &[usize], keep: Expr) -> Self {
        Self::Box { min: min.into(), max: max.into(), elements: elements.into(), warp: Vec::new(), keep: Some(keep) }
    }

    /// A mesh file whose elements are each `split` per direction, and whose points then move to `warp`, if that is not
    /// empty.
    pub fn reshaped(path: impl Into<PathBuf>, split: usize, warp: impl IntoIterator<Item = Expr>) -> Self {
        Self::Reshaped { path: path.into(), split, warp: warp.into_iter().collect() }
    }

    /// The file, unless it is a box.
    pub(crate) fn file(&self) -> Option<&PathBuf> {
        match self {
            Self::Box { .. } => None,
            Self::File(path) | Self::Reshaped { path, .. } => Some(path),
        }
    }
}

/// A box may have `nodes` in place of its `elements`: see `resolution.rs`. A case calls both kinds of file `File`.
impl Read for Mesh {
    fn read(value: &Value) -> Result<Self> {
        let cuboid = |value: &Value| {
            let [min, max, elements, warp, nodes, keep] =
                value.fields(["min", "max", "elements", "warp", "nodes", "keep"], &[])?;
            let (min, max) = (min.required()?, max.required()?);
            let elements = if nodes.value.is_some() { elements.or(Vec::new())? } else { elements.required()? };
            Ok(Self::Box { min, max, elements, warp: warp.or(Vec::new())?, keep: keep.or(None)? })
        };
        let file = |value: &Value| {
            let [path, split, warp] = value.fields(["path", "split", "warp"], &[])?;
            let (path, split, warp): (PathBuf, _, _) = (path.required()?, split.or(1)?, warp.or(Vec::new())?);
            Ok(if split == 1 && warp.is_empty() { Self::File(path) } else { Self::Reshaped { path, split, warp } })
        };
        read_variant(value, Some("Box"), &[("Box", cuboid), ("File", file)])
    }

    fn variants_with_data(names: &mut Vec<&'static str>) {
        names.extend(["Box", "File"]);
    }
}

impl Write for Mesh {
    fn write(&self) -> String {
        let moved = |warp: &Vec<Expr>| field!(@write warp: Vec<Expr> = Vec::new());
        match self {
            Self::Box { min, max, elements, warp, keep } => {
                let fields = [
                    ("min", min.write()),
                    ("max", max.write()),
                    ("elements", elements.write()),
                    moved(warp),
                    ("keep", keep.write()),
                ];
                format!("Box{}", fields_text(&fields))
            }
            Self::File(path) => format!("File({})", path.write()),
            Self::Reshaped { path, split, warp } => {
                format!("File{}", fields_text(&[("path", path.write()), ("split", split.write()), moved(warp)]))
            }
        }
    }
}

impl Case {
    /// An element has this many `nodes` per direction.
    pub(super) fn check_mesh(&self, scope: &mut Scope, nodes: usize) -> Result<()> {
        match &self.mesh {
            Mesh::Box { min, max, elements, warp, keep } => {
                self.check_box(min, max, elements, nodes)?;
                keep.iter().try_for_each(|keep| self.expression(scope, "mesh.keep", keep, Sees::Position).map(drop))?;
                self.check_warp(scope, warp, elements.len())
            }
            Mesh::File(path) => self.check_mesh_file(path),
            Mesh::Reshaped { path, split, warp } => {
                self.check_mesh_file(path)?;
                self.require("mesh.split", *split > 0, "an element needs at least one part")?;
                self.check_warp(scope, warp, warp.len().clamp(2, 3))
            }
        }
    }

    /// The dimension, unless only the mesh file knows it.
    pub(super) fn box_dimension(&self) -> Option<usize> {
        match &self.mesh {
            Mesh::Box { elements, .. } => Some(elements.len()),
            Mesh::File(_) | Mesh::Reshaped { .. } => None,
        }
    }

    fn check_box(&self, min: &[f64], max: &[f64], elements: &[usize], nodes: usize) -> Result<()> {
        let (system, dimension) = (self.equations.description(), elements.len());
        let most = system.max_dimension;
        let message = format_args!("a box for {} has 1 to {most} directions, not {dimension}", system.name);
        self.require("mesh.elements", (1..=most).contains(&dimension), message)?;
        if min.len() == max.len() && !self.has_tight_comma("mesh.min") {
            let message = format_args!("expected {} counts, like min and max, but found {dimension}", min.len());
            self.require("mesh.elements", min.len() == dimension, message)?;
        }
        self.point("mesh.min", min, dimension)?;
        self.point("mesh.max", max, dimension)?;
        for (d, ((min, max), &count)) in min.iter().zip(max).zip(elements).enumerate() {
            let message = format_args!("max must be above min, but {} runs from {min:?} to {max:?}", AXES[d]);
            self.require(&format!("mesh.max.{d}"), max > min && (max - min).is_finite(), message)?;
            self.require(&format!("mesh.elements.{d}"), count > 0, "a direction needs at least one element")?;
        }
        let elements: f64 = elements.iter().map(|&count| count as f64).product();
        let nodes = elements * (nodes as f64).powi(dimension as i32);
        let bytes = memory::amount(nodes * (8 * system.primitive.len()) as f64);
        let message = format_args!(
            "the mesh has {elements:.2e} elements and {nodes:.2e} nodes, and one copy of its state takes \
             {bytes}; the limits are {MAX_ELEMENTS:.2e} elements and {MAX_NODES:e} nodes"
        );
        self.require("mesh.elements", elements <= MAX_ELEMENTS && nodes <= MAX_NODES, message)
    }

    fn check_warp(&self, scope: &mut Scope, warp: &[Expr], dimension: usize) -> Result<()> {
        let message = format_args!("expected one expression per direction, {dimension}, but found {}", warp.len());
        self.require("mesh.warp", warp.is_empty() || warp.len() == dimension, message)?;
        for (d, expr) in warp.iter().enumerate() {
            self.expression(scope, &format!("mesh.warp.{d}"), expr, Sees::Position)?;
        }
        scope.program(warp).map(drop).map_err(|error| self.error("mesh.warp", error))
    }

    fn check_mesh_file(&self, path: &Path) -> Result<()> {
        let embedded = builtin::mesh_names();
        if let Some(name) = builtin::mesh_name(path) {
            return self.require("mesh", embedded.contains(&name), text::unknown("built-in mesh", name, &embedded));
        }
        let message = format_args!("there is no file {}{}", path.display(), builtin::hint(path));
        self.require("mesh", path.is_file(), message)
    }
}
