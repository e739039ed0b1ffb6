//! Gmsh's `.msh` format: the sections, and what versions 2.2 and 4.1 share.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use glam::{DAffine3, DMat4};

use super::scanner::{Binary, Scanner};
use super::{Allowance, Element, Kind, Listing, Periodic, Result, gmsh2, gmsh4};
use crate::text;

/// The dimension and tag of an entity or a physical group.
pub(super) type Id = (usize, i64);

/// A point, curve, surface or volume, or its share of a partition.
#[derive(Clone)]
pub(super) struct Entity {
    /// The tag of the whole entity, which periodic links use.
    pub whole: i64,
    pub physicals: Vec<i64>,
}

pub(super) struct Reader<'a> {
    pub scanner: Scanner<'a>,
    pub listing: Listing,
    /// Only in version 4.
    pub entities: HashMap<Id, Entity>,
    names: HashMap<Id, String>,
    members: BTreeMap<Id, Vec<usize>>,
    allowance: Allowance,
}

#[derive(Clone, Copy, PartialEq)]
enum Version {
    Two,
    Four,
}

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    let mut scanner = Scanner::new(bytes);
    scanner.accept("$MeshFormat") && scanner.word().is_ok() && scanner.word().is_ok_and(|mode| mode == "1")
}

pub(super) fn parse(bytes: &[u8]) -> Result<Listing> {
    let mut reader = Reader {
        scanner: Scanner::new(bytes),
        listing: Listing::default(),
        entities: HashMap::new(),
        names: HashMap::new(),
        members: BTreeMap::new(),
        allowance: Allowance::for_file(bytes.len()),
    };
    let (mut version, mut has_elements) = (None, false);
    while let Some(section) = reader.scanner.open_section() {
        match (section.as_str(), version) {
            ("meshformat", _) => version = Some(reader.format()?),
            ("nod" | "nodes" | "elements", None) => return Err(format!("$MeshFormat is missing; {SAVE_AS}")),
            ("physicalnames", _) => reader.physical_names()?,
            ("nodes", Some(Version::Two)) => gmsh2::nodes(&mut reader, false)?,
            ("parametricnodes", Some(Version::Two)) => gmsh2::nodes(&mut reader, true)?,
            ("elements", Some(Version::Two)) => gmsh2::elements(&mut reader)?,
            ("periodic", Some(Version::Two)) => gmsh2::periodic(&mut reader)?,
            ("entities", Some(Version::Four)) => gmsh4::entities(&mut reader, false)?,
            ("partitionedentities", Some(Version::Four)) => gmsh4::entities(&mut reader, true)?,
            ("nodes", Some(Version::Four)) => gmsh4::nodes(&mut reader)?,
            ("elements", Some(Version::Four)) => gmsh4::elements(&mut reader)?,
            ("periodic", Some(Version::Four)) => gmsh4::periodic(&mut reader)?,
            _ => {
                reader.scanner.skip_section()?;
                continue;
            }
        }
        reader.scanner.close_section()?;
        has_elements |= section == "elements";
    }
    if !has_elements {
        return Err("the file is cut off, or was saved before meshing: it has no $Elements".into());
    }
    let Reader { mut listing, names, members, .. } = reader;
    for (id, members) in members {
        let name = names.get(&id).cloned().unwrap_or_else(|| id.1.to_string());
        listing.element_sets.entry(name).or_default().extend(members);
    }
    listing.grouping_advice = if version == Some(Version::Two) {
        "Put every boundary, periodic ones too, into a Physical Curve (2D) or Physical Surface (3D), and leave \
         Mesh.SaveAll off, which drops the groups in format 2.2"
    } else {
        "Put every boundary that is not periodic into a Physical Curve (2D) or Physical Surface (3D)"
    };
    Ok(listing)
}

const SAVE_AS: &str = "save the mesh in format 4.1 or 2.2 (`gmsh -format msh41`)";

impl Reader<'_> {
    fn format(&mut self) -> Result<Version> {
        let scanner = &mut self.scanner;
        scanner.binary = None;
        let number = scanner.real()?;
        let version = match number {
            2.0..=2.2 => Version::Two,
            4.1 => Version::Four,
            _ => return Err(scanner.error(format!("format {number:?} is not supported; {SAVE_AS}"))),
        };
        match (version, scanner.int()?, scanner.int()?) {
            (_, 0, _) => {}
            (Version::Two, 1, size @ 8) | (Version::Four, 1, size @ (4 | 8)) => {
                // In version 2 the size is that of a real number; tags have four bytes.
                let size = if version == Version::Two { 4 } else { size as usize };
                scanner.next_line();
                scanner.binary = Some(Binary { big_endian: false, size });
                match scanner.int()? {
                    1 => {}
                    0x0100_0000 => scanner.binary = Some(Binary { big_endian: true, size }),
                    _ => return Err(scanner.error("the binary data is damaged")),
                }
            }
            (_, mode, size) => return Err(scanner.error(format!("unknown file type {mode} with data size {size}"))),
        }
        Ok(version)
    }

    fn physical_names(&mut self) -> Result<()> {
        let binary = self.scanner.binary.take();
        for _ in 0..self.scanner.size()? {
            let id = (self.scanner.dimension()?, self.scanner.int()?.abs());
            let name = text::decode(self.scanner.rest_of_line());
            let name = name.trim_matches('"');
            if !name.is_empty() {
                self.names.insert(id, name.to_owned());
            }
        }
        self.scanner.binary = binary;
        Ok(())
    }

    pub fn kind(&mut self) -> Result<Kind> {
        let number = self.scanner.int()?;
        Kind::from_gmsh(number).ok_or_else(|| {
            self.scanner.error(format!("element type {number} is not supported: use quadrilaterals or hexahedra"))
        })
    }

    /// Reads the nodes that end an element's record.
    pub fn element(&mut self, tag: u64, kind: Kind, entity: i64) -> Result<()> {
        let Listing { connectivity, elements, .. } = &mut self.listing;
        let first = connectivity.len();
        for _ in 0..kind.nodes() {
            connectivity.push(self.scanner.size()?);
        }
        elements.push(Element { tag, kind, entity, nodes: first..connectivity.len() });
        self.scanner.end_record()
    }

    /// Adds elements to a physical group. The sign of its tag is an orientation, and 0 means no group.
    pub fn enrol(&mut self, (dimension, physical): Id, elements: Range<usize>) -> Result<()> {
        self.allowance.spend(elements.len().max(1))?;
        if physical != 0 {
            self.members.entry((dimension, physical.abs())).or_default().extend(elements);
        }
        Ok(())
    }

    /// Reads a periodic link, given how to read the 4 × 4 matrix of its map, which may be empty.
    pub fn periodic_link(&mut self, affine: impl Fn(&mut Scanner) -> Result<Vec<f64>>) -> Result<()> {
        let scanner = &mut self.scanner;
        let (dimension, entities) = (scanner.dimension()?, [scanner.int()?, scanner.int()?]);
        let matrix = affine(scanner)?;
        let map = matrix.first_chunk().map(|rows| DAffine3::from_mat4(DMat4::from_cols_array(rows).transpose()));
        let pairs = scanner.counted(|scanner| Ok([scanner.size()?, scanner.size()?]))?;
        self.listing.periodic.push(Periodic { dimension, entities, map, pairs });
        Ok(())
    }
}
