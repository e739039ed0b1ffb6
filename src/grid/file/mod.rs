//! Readers of mesh files. They check the syntax and give a [`Listing`]; `grid::unstructured` checks the mesh.

mod abaqus;
mod gmsh;
mod gmsh2;
mod gmsh4;
mod hohqmesh;
mod kind;
mod scanner;
#[cfg(test)]
mod tests;
mod transfinite;

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::Path;

use glam::{DAffine3, DVec3};

use super::{Grid, Reading};
use crate::sbp::Sbp;
use crate::{Error, memory, text};
pub(super) use kind::{Figure, Kind};

const MAX_FILE_BYTES: u64 = 1 << 30;
/// An estimate of the memory that reading takes at its peak, per byte of a file.
const MEMORY_PER_BYTE: u64 = 12;

/// The error is the message without the file's name.
pub(super) type Result<T> = std::result::Result<T, String>;

/// The contents of a mesh file, in its own numbering.
#[derive(Debug, Default)]
pub(super) struct Listing {
    pub nodes: Vec<(u64, DVec3)>,
    pub elements: Vec<Element>,
    /// The node tags of all elements.
    pub connectivity: Vec<u64>,
    /// Named sets of indices into `elements`.
    pub element_sets: BTreeMap<String, Vec<usize>>,
    /// Named sets of node tags.
    pub node_sets: BTreeMap<String, Vec<u64>>,
    /// Element sets that Gmsh names after its curves and surfaces, for files without any other boundary group.
    pub entity_sets: BTreeMap<String, Vec<usize>>,
    pub periodic: Vec<Periodic>,
    /// Why a boundary face may be in no group in this format, and what to do.
    pub grouping_advice: &'static str,
}

#[derive(Debug)]
pub(super) struct Element {
    pub tag: u64,
    pub kind: Kind,
    /// The tag of its curve, surface or volume in Gmsh; 0 if unknown.
    pub entity: i64,
    /// A range of [`Listing::connectivity`], in Gmsh's order.
    pub nodes: Range<usize>,
}

/// A curve or surface whose mesh is a copy of another's.
#[derive(Debug)]
pub(super) struct Periodic {
    pub dimension: usize,
    /// The tags of the copy and of the original.
    pub entities: [i64; 2],
    /// What takes the original to the copy, if the file says.
    pub map: Option<DAffine3>,
    /// The node tags of the copy and of the original.
    pub pairs: Vec<[u64; 2]>,
}

impl Grid {
    /// Reads a Gmsh, Abaqus or HOHQMesh file of quadrilaterals or hexahedra.
    pub fn from_file(sbp: Sbp, path: &Path, reading: Reading) -> crate::Result<Self> {
        Self::from_listing(sbp, path, read(path).and_then(|bytes| parse(&bytes)), reading)
    }

    /// The same for the contents of a file.
    pub fn from_bytes(sbp: Sbp, path: &Path, bytes: &[u8], reading: Reading) -> crate::Result<Self> {
        Self::from_listing(sbp, path, parse(bytes), reading)
    }

    fn from_listing(sbp: Sbp, path: &Path, listing: Result<Listing>, reading: Reading) -> crate::Result<Self> {
        let grid = listing.and_then(|listing| Self::unstructured(sbp, listing, reading));
        grid.map_err(|message| Error::input(format!("mesh file {}: {message}", path.display())))
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| format!("cannot read it: {error}");
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err("this is not a regular file".into());
    }
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("geo")) {
        return Err("this is a geometry, not a mesh; mesh it with `gmsh -2` or `gmsh -3`".into());
    }
    if metadata.len() > MAX_FILE_BYTES {
        return Err(format!(
            "the file has {} MiB; the limit is {} MiB",
            metadata.len().div_ceil(1 << 20),
            MAX_FILE_BYTES >> 20
        ));
    }
    memory::check((metadata.len() * MEMORY_PER_BYTE) as f64, 1).map_err(|need| format!("reading it takes {need}"))?;
    fs::read(path).map_err(unreadable)
}

/// Tells the format from the contents.
fn parse(bytes: &[u8]) -> Result<Listing> {
    if gmsh::is_binary(bytes) {
        return gmsh::parse(bytes);
    }
    let text = text::decode(bytes);
    match text.lines().find_map(|line| line.trim_start().chars().next().filter(|c| matches!(c, '$' | '*'))) {
        _ if hohqmesh::is_ism(&text) => hohqmesh::parse(&text),
        Some('$') => gmsh::parse(text.as_bytes()),
        Some(_) if text.contains(hohqmesh::MARK) => hohqmesh::complete(abaqus::parse(&text)?, &text),
        Some(_) => abaqus::parse(&text),
        None if text.trim().is_empty() => Err("the file is empty".into()),
        None => Err("this is neither a Gmsh .msh file, which starts with $MeshFormat, nor an Abaqus .inp file, nor one of HOHQMesh's".into()),
    }
}

/// Counts the members of groups, which a short file could otherwise multiply without bound.
struct Allowance(usize);

impl Allowance {
    fn for_file(bytes: usize) -> Self {
        Self(bytes)
    }

    fn spend(&mut self, members: usize) -> Result<()> {
        self.0 = self.0.checked_sub(members).ok_or("the groups have more members than the file has bytes")?;
        Ok(())
    }
}

fn coordinate(word: &str) -> Result<f64> {
    match word.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Err(_) if word.replacen(',', ".", 1).parse::<f64>().is_ok() => {
            Err(format!("`{}` has a decimal comma; numbers need a decimal point", text::excerpt(word)))
        }
        _ => Err(format!("expected a finite number, found `{}`", text::excerpt(word))),
    }
}
