//! The Abaqus `.inp` format, as Gmsh exports it.

use std::collections::{BTreeMap, HashMap, HashSet};

use glam::DVec3;

use super::{Allowance, Element, Figure, Kind, Listing, Result, coordinate};
use crate::text::excerpt;

/// For each of Gmsh's nodes of a second-order hexahedron, its place in an Abaqus record.
const HEXAHEDRON: [usize; 27] =
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14, 21, 23, 26, 24, 25, 22, 20];

/// Keywords that add or move nodes or elements, so that skipping them would give another mesh.
const UNSUPPORTED: [&str; 8] = ["INCLUDE", "SYSTEM", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"];

/// What the lines after a keyword hold.
enum Block {
    Ignored,
    Instance,
    Nodes { set: Option<String> },
    Elements { figure: Figure, nominal: usize, set: Option<String> },
    Set { of_nodes: bool, name: String, generate: bool },
}

struct Reader {
    listing: Listing,
    /// Sets of element tags.
    element_sets: BTreeMap<String, Vec<u64>>,
    /// The tag and nodes of an element that continues on the next line.
    record: Vec<u64>,
    allowance: Allowance,
}

pub(super) fn parse(text: &str) -> Result<Listing> {
    let mut reader = Reader {
        listing: Listing::default(),
        element_sets: BTreeMap::new(),
        record: Vec::new(),
        allowance: Allowance::for_file(text.len()),
    };
    let mut block = Block::Ignored;
    let mut lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty()).peekable();
    while let Some((line, number)) = lines.next() {
        let is_last = lines.peek().is_none();
        let outcome = if line.starts_with("**") {
            Ok(())
        } else if let Some(line) = line.strip_prefix('*') {
            reader.end_element(&block).and_then(|()| keyword(line)).map(|next| block = next)
        } else {
            reader.data(&block, line)
        };
        outcome.and_then(|()| if is_last { reader.end_element(&block) } else { Ok(()) }).map_err(|message| {
            format!("line {number}: {message}{}", if is_last { "; the file may be cut off" } else { "" })
        })?;
    }
    if reader.listing.elements.is_empty() {
        return Err("the file is cut off, or was saved before meshing: it has no *ELEMENT lines".into());
    }
    refuse_instances(&reader.listing, text)?;
    Ok(reader.finish())
}

/// Each part or instance of an assembly numbers its own nodes, and none shares any with another.
fn refuse_instances(listing: &Listing, text: &str) -> Result<()> {
    let count = |keyword: &str| {
        let begins = |line: &&str| line.split(',').next().is_some_and(|word| word.trim().eq_ignore_ascii_case(keyword));
        text.lines().filter(begins).count()
    };
    let (bodies, mut seen) = (count("*instance").max(count("*part")), HashSet::new());
    if bodies < 2 || listing.nodes.iter().all(|node| seen.insert(node.0)) {
        return Ok(());
    }
    Err(format!(
        "the assembly has {bodies} parts or instances, each with nodes of its own, and only one can be read; merge them \
         into one part in Abaqus"
    ))
}

fn keyword(line: &str) -> Result<Block> {
    let mut parts = line.split(',').map(|part| part.split_once('=').unwrap_or((part, "")));
    let keyword = parts.next().unwrap_or_default().0.trim().to_ascii_uppercase();
    let options: HashMap<String, &str> =
        parts.map(|(key, value)| (key.trim().to_ascii_uppercase(), value.trim().trim_matches('"'))).collect();
    let option = |key: &str| options.get(key).filter(|value| !value.is_empty()).map(|&value| value.to_owned());
    let required = |key: &str| option(key).ok_or_else(|| format!("*{keyword} needs {key}=…"));
    let is_cartesian = option("SYSTEM").is_none_or(|system| system.eq_ignore_ascii_case("R"));
    if UNSUPPORTED.contains(&keyword.as_str()) || options.contains_key("INPUT") || !is_cartesian {
        return Err(format!("`*{}` is not supported: list all nodes and elements in this file", excerpt(line)));
    }
    Ok(match keyword.as_str() {
        "NODE" => Block::Nodes { set: option("NSET") },
        "ELEMENT" => {
            let name = required("TYPE")?;
            let (figure, nominal) = element_type(&name.to_ascii_uppercase()).ok_or_else(|| {
                format!("element type {} is not supported: use quadrilaterals or hexahedra", excerpt(&name))
            })?;
            Block::Elements { figure, nominal, set: option("ELSET") }
        }
        "NSET" | "ELSET" => Block::Set {
            of_nodes: keyword == "NSET",
            name: required(&keyword)?,
            generate: options.contains_key("GENERATE"),
        },
        "INSTANCE" => Block::Instance,
        _ => Block::Ignored,
    })
}

/// The figure of a type such as `CPS4R` or `C3D20`, and the node count in its name.
fn element_type(name: &str) -> Option<(Figure, usize)> {
    let families = [("T2D", 1), ("T3D", 1), ("CPS", 2), ("CPE", 2), ("M3D", 2), ("S", 2), ("C3D", 3)];
    let (rest, dimension) = families.iter().find_map(|&(prefix, d)| Some((name.strip_prefix(prefix)?, d)))?;
    let nodes = rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?;
    let is_named = |kind: &Kind| kind.order <= 2 && kind.figure.dimension() == dimension && kind.nodes() == nodes;
    Kind::all().map(|(_, kind)| kind).find(is_named).map(|kind| (kind.figure, nodes))
}

fn tag(word: &str) -> Result<u64> {
    word.parse().map_err(|_| format!("expected the number of a node or element, found `{}`", excerpt(word)))
}

impl Reader {
    fn data(&mut self, block: &Block, line: &str) -> Result<()> {
        let words: Vec<&str> = line.trim_end_matches(',').split(',').map(str::trim).collect();
        match block {
            Block::Ignored => Ok(()),
            Block::Instance => Err("an *INSTANCE that is moved or rotated is not supported".into()),
            Block::Nodes { set } => self.node(&words, set.as_ref()),
            Block::Elements { nominal, .. } => {
                for word in words {
                    self.record.push(tag(word)?);
                }
                if line.ends_with(',') && self.record.len() != nominal + 1 { Ok(()) } else { self.end_element(block) }
            }
            Block::Set { of_nodes, name, generate } => self.set(*of_nodes, name, *generate, &words),
        }
    }

    fn node(&mut self, words: &[&str], set: Option<&String>) -> Result<()> {
        let (node, count) = (tag(words[0])?, words.len() - 1);
        if !(2..=3).contains(&count) {
            let cause = if count > 3 { "; numbers need a decimal point, not a decimal comma" } else { "" };
            return Err(format!("node {node} has {count} coordinates instead of 2 or 3{cause}"));
        }
        let mut point = DVec3::ZERO;
        for (d, word) in words[1..].iter().enumerate() {
            point[d] = coordinate(word)?;
        }
        self.listing.nodes.push((node, point));
        if let Some(set) = set {
            members(&mut self.listing.node_sets, set).push(node);
        }
        Ok(())
    }

    /// Stores the pending record. Above order 2, Gmsh writes the linear type with all nodes in its own order.
    fn end_element(&mut self, block: &Block) -> Result<()> {
        let (Block::Elements { figure, nominal, set }, Some((&tag, nodes))) = (block, self.record.split_first()) else {
            return Ok(());
        };
        let count = nodes.len();
        let fits =
            |kind: &Kind| kind.figure == *figure && kind.nodes() == count && (count == *nominal || kind.order > 2);
        let kind = Kind::all().map(|(_, kind)| kind).find(fits);
        let kind = kind.ok_or_else(|| format!("element {tag} has {count} nodes instead of {nominal}"))?;
        let Listing { connectivity, elements, entity_sets, .. } = &mut self.listing;
        let first = connectivity.len();
        connectivity.extend((0..count).map(|i| match (kind.figure, kind.order) {
            (Figure::Line, 2) => nodes[[0, 2, 1][i]],
            (Figure::Hexahedron, 2) => nodes[HEXAHEDRON[i]],
            _ => nodes[i],
        }));
        match set {
            Some(set) if is_entity(set) => members(entity_sets, set).push(elements.len()),
            Some(set) => members(&mut self.element_sets, set).push(tag),
            None => {}
        }
        elements.push(Element { tag, kind, entity: 0, nodes: first..connectivity.len() });
        self.record.clear();
        Ok(())
    }

    fn set(&mut self, of_nodes: bool, name: &str, generate: bool, words: &[&str]) -> Result<()> {
        let sets = if of_nodes { &mut self.listing.node_sets } else { &mut self.element_sets };
        let mut added = Vec::new();
        if generate {
            let (first, last, step) = match words.iter().map(|word| tag(word)).collect::<Result<Vec<_>>>()?[..] {
                [first, last] if first <= last => (first, last, 1),
                [first, last, step] if first <= last && step > 0 => (first, last, step),
                _ => return Err("GENERATE needs a first number, a last number and an optional step".into()),
            };
            let steps = (last - first) / step;
            self.allowance.spend(usize::try_from(steps).unwrap_or(usize::MAX))?;
            added.extend((0..=steps).map(|i| first + i * step));
        } else {
            for &word in words {
                match (tag(word), sets.get(word), self.listing.entity_sets.get(word).filter(|_| !of_nodes)) {
                    (Ok(tag), ..) => added.push(tag),
                    (_, Some(set), _) => {
                        self.allowance.spend(set.len())?;
                        added.extend(set);
                    }
                    (_, _, Some(set)) => {
                        self.allowance.spend(set.len())?;
                        added.extend(set.iter().map(|&index| self.listing.elements[index].tag));
                    }
                    (Err(message), None, None) => return Err(message),
                }
            }
        }
        members(sets, name).extend(added);
        Ok(())
    }

    fn finish(self) -> Listing {
        let Self { mut listing, element_sets, .. } = self;
        let index: HashMap<u64, usize> =
            listing.elements.iter().enumerate().map(|(i, element)| (element.tag, i)).collect();
        for (name, tags) in element_sets {
            // Gmsh writes each physical group in both forms, and the elements say more than their nodes.
            listing.node_sets.remove(&name);
            listing.element_sets.insert(name, tags.iter().filter_map(|tag| index.get(tag).copied()).collect());
        }
        resolve_serendipity(&mut listing);
        listing.grouping_advice = "Check that the file is not cut off, and that every boundary is in an *ELSET of its \
                                   faces or an *NSET of its nodes";
        listing
    }
}

fn members<'a, T>(sets: &'a mut BTreeMap<String, Vec<T>>, name: &str) -> &'a mut Vec<T> {
    sets.entry(name.to_owned()).or_default()
}

/// Whether Gmsh made up this name for a curve, surface or volume.
fn is_entity(set: &str) -> bool {
    let stem = set.trim_end_matches(|c: char| c.is_ascii_digit());
    stem.len() < set.len() && ["Line", "Surface", "Volume"].iter().any(|known| stem.eq_ignore_ascii_case(known))
}

/// A quadrilateral with 16 or 36 nodes is complete, or a serendipity one of a higher order. Only in the second case
/// can its last node belong to another element too.
fn resolve_serendipity(Listing { elements, connectivity, .. }: &mut Listing) {
    for (count, order) in [(16, 4), (36, 9)] {
        let is_ambiguous =
            |element: &Element| element.kind.figure == Figure::Quadrilateral && element.nodes.len() == count;
        let last: HashSet<u64> =
            elements.iter().filter(|e| is_ambiguous(e)).map(|e| connectivity[e.nodes.end - 1]).collect();
        let flat = elements.iter().filter(|element| element.kind.figure.dimension() <= 2);
        if flat.flat_map(|e| &connectivity[e.nodes.clone()]).filter(|node| last.contains(node)).count() > last.len() {
            for element in elements.iter_mut().filter(|e| is_ambiguous(e)) {
                element.kind = Kind { figure: Figure::Quadrilateral, order, serendipity: true };
            }
        }
    }
}
