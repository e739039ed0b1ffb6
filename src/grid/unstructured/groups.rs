//! Gives each face that is still open its boundary group.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::REST;
use super::cells::NodeIndex;
use super::faces::Faces;
use super::sweep::Sweep;
use crate::grid::file::{Listing, Result};
use crate::grid::link::Link;
use crate::text::excerpt;

/// The names of the groups that each face is in.
pub(super) type Claims<'a> = BTreeMap<usize, BTreeSet<&'a str>>;

/// The groups of the open faces.
pub(super) fn claims<'a>(faces: &Faces, listing: &'a Listing, node_index: &NodeIndex) -> Claims<'a> {
    // A face's own element takes precedence over a set of its nodes.
    let mut claims = by_nodes(faces, listing, node_index);
    claims.extend(by_elements(faces, listing, &listing.element_sets, node_index));
    if claims.is_empty() { by_elements(faces, listing, &listing.entity_sets, node_index) } else { claims }
}

/// Refuses faces without a group that lie on each other. The rest's condition would make a wall of such a crack.
fn refuse_cracks(faces: &Faces, bare: &[usize]) -> Result<()> {
    let middles = Sweep::new(faces.open().map(|face| (faces.middle(face), face)));
    for &face in bare {
        let (middle, tolerance) = (faces.middle(face), faces.match_tolerance(face));
        if let Some((_, other)) = middles.within(middle - tolerance, middle + tolerance).find(|found| found.1 != face) {
            let (first, second, at) = (faces.label(face), faces.label(other), faces.place(face));
            return Err(format!(
                "{first} and {second} touch at {at}, but have duplicate nodes there; Gmsh's `Coherence;` merges those"
            ));
        }
    }
    Ok(())
}

/// Links every open face to a group, and gives the sorted names of the groups.
pub(super) fn assign(faces: &mut Faces, mut claims: Claims, has_rest: bool, advice: &str) -> Result<Vec<String>> {
    claims.retain(|&face, _| faces.links[face].is_none());
    if has_rest {
        let bare: Vec<usize> = faces.open().filter(|face| !claims.contains_key(face)).collect();
        refuse_cracks(faces, &bare)?;
        claims.extend(bare.into_iter().map(|face| (face, [REST].into())));
    }
    let names = Vec::from_iter(claims.values().flatten().copied().collect::<BTreeSet<_>>());
    let open: Vec<usize> = faces.open().collect();
    for &face in &open {
        let groups = Vec::from_iter(claims.get(&face).into_iter().flatten().copied());
        let subject = || format!("the face of {} at {}", faces.label(face), faces.place(face));
        match groups[..] {
            [name] => faces.links[face] = Some(Link::Boundary(names.partition_point(|&other| other < name))),
            [] => {
                return Err(format!(
                    "{} has no neighbour and is in no boundary group ({} such faces in all). {advice}; or give \
                     them all a condition, as in \"*\": Wall. If the face is inside \
                     the domain, the elements there have hanging or duplicate nodes; Gmsh's `Coherence;` merges \
                     duplicates",
                    subject(),
                    open.len() - claims.len(),
                ));
            }
            [first, second, ..] => {
                let [first, second] = [first, second].map(excerpt);
                return Err(format!("{} is in the groups `{first}` and `{second}`, but can be in only one", subject()));
            }
        }
    }
    Ok(names.into_iter().map(str::to_owned).collect())
}

fn by_elements<'a>(
    faces: &Faces,
    listing: &Listing,
    sets: &'a BTreeMap<String, Vec<usize>>,
    node_index: &NodeIndex,
) -> Claims<'a> {
    let face_of = |&member: &usize| faces.open_under(listing, &listing.elements[member], node_index);
    let mut claims = Claims::new();
    for (name, members) in sets {
        for face in members.iter().filter_map(face_of) {
            claims.entry(face).or_default().insert(name);
        }
    }
    claims
}

/// A node set has the faces whose nodes are all in it. One with a node off the boundary is a region, not a boundary.
fn by_nodes<'a>(faces: &Faces, listing: &'a Listing, node_index: &NodeIndex) -> Claims<'a> {
    let boundary: HashSet<u32> = faces.open().flat_map(|face| faces.points(face)).collect();
    let mut claims = Claims::new();
    for (name, tags) in &listing.node_sets {
        let points: HashSet<u32> = tags.iter().filter_map(|tag| node_index.get(tag).copied()).collect();
        if !points.is_subset(&boundary) {
            continue;
        }
        for face in points.iter().flat_map(|&point| faces.open_from(point)) {
            if faces.points(face).all(|point| points.contains(&point)) {
                claims.entry(face).or_default().insert(name);
            }
        }
    }
    claims
}
