//! Joins periodic faces, and makes them exact translations of each other.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use glam::{DAffine3, DVec3};

use super::cells::{NONE, NodeIndex};
use super::faces::{Faces, Misfit, Tie};
use super::groups::Claims;
use super::sweep::Sweep;
use crate::grid::file::{Listing, Periodic, Result};
use crate::grid::place;
use crate::text;

/// Joins the open faces that a link maps onto each other. Links inside the domain only copy a mesh, and are ignored.
pub(super) fn join(faces: &mut Faces, listing: &Listing, node_index: &NodeIndex) -> Result<()> {
    let links = Vec::from_iter(listing.periodic.iter().filter(|link| link.dimension == faces.cells.dimension - 1));
    if links.is_empty() {
        return Ok(());
    }
    let mut joiner = Joiner { faces, periods: Vec::new(), shift: None, groups: None };
    for link in &links {
        joiner.by_nodes(link, node_index)?;
    }

    // For transfinite surfaces Gmsh writes the map but no nodes. The faces of such a surface are those under its
    // elements, or, if it is in no physical group, among those that are under no element.
    let faces = &*joiner.faces;
    let mut of_entity = HashMap::<i64, Vec<usize>>::new();
    let mut bare = BTreeSet::from_iter(faces.open());
    for element in &listing.elements {
        if let Some(face) = faces.open_under(listing, element, node_index) {
            of_entity.entry(element.entity).or_default().push(face);
            bare.remove(&face);
        }
    }
    let middles = Sweep::new(faces.open().map(|face| (faces.middle(face), face)));
    for link in &links {
        match of_entity.get(&link.entities[0]) {
            Some(copies) => joiner.by_map(link, copies.iter().copied(), &middles)?,
            None => joiner.by_map(link, bare.iter().copied(), &middles)?,
        }
    }
    for link in &links {
        let left_open =
            |entity| of_entity.get(&entity)?.iter().copied().find(|&face| joiner.faces.links[face].is_none());
        if let [Some(face), Some(other)] = link.entities.map(left_open) {
            return Err(joiner.refusal(link, "have meshes that do not match", face, other));
        }
    }
    Ok(())
}

/// Joins pairs of groups by the translation between them.
pub(super) fn join_groups(faces: &mut Faces, listing: &Listing, claims: &Claims, pairs: &[[String; 2]]) -> Result<()> {
    let known = Vec::from_iter(claims.values().flatten().copied().collect::<BTreeSet<_>>());
    let periods = faces.ties.iter().map(|tie| tie.shift).filter(|&shift| shift != DVec3::ZERO).collect();
    let mut joiner = Joiner { faces, periods, shift: None, groups: None };
    for pair in pairs {
        let members = |name: &String| {
            claims.iter().filter(|claim| claim.1.contains(name.as_str())).map(|claim| *claim.0).collect::<Vec<_>>()
        };
        let [copies, originals] = pair.each_ref().map(members);
        // The file may have joined them itself.
        let is_joined = !listing.periodic.is_empty() && pair.iter().all(|name| listing.element_sets.contains_key(name));
        if is_joined && copies.is_empty() && originals.is_empty() {
            continue;
        }
        if let Some(name) = pair.iter().find(|name| !known.contains(&name.as_str())) {
            return Err(format!("cannot join an {}", text::unknown("boundary group", name, &known)));
        }
        let groups = format!("groups `{}` and `{}`", text::excerpt(&pair[0]), text::excerpt(&pair[1]));
        if copies.len() != originals.len() {
            return Err(format!(
                "the periodic {groups} have {} and {} faces, and need the same mesh",
                copies.len(),
                originals.len()
            ));
        }
        let faces = &*joiner.faces;
        let gaps = copies.iter().zip(&originals).map(|(&copy, &original)| faces.middle(copy) - faces.middle(original));
        let shift = gaps.sum::<DVec3>() / copies.len() as f64;
        let middles = Sweep::new(originals.iter().map(|&face| (faces.middle(face), face)));
        let link = Periodic {
            dimension: faces.cells.dimension - 1,
            entities: [0; 2],
            map: Some(DAffine3::from_translation(shift)),
            pairs: Vec::new(),
        };
        joiner.groups = Some(groups.clone());
        joiner.by_map(&link, copies.iter().copied(), &middles)?;
        if let Some(&face) = copies.iter().find(|&&face| joiner.faces.links[face].is_none()) {
            let (faces, shift) = (&joiner.faces, place(shift, joiner.faces.cells.dimension));
            return Err(format!(
                "the periodic {groups} are not translations of each other: they lie {shift} apart on average, but the face \
                 of {} at {} has no partner there",
                faces.label(face),
                faces.place(face)
            ));
        }
    }
    Ok(())
}

struct Joiner<'a, 'b> {
    faces: &'a mut Faces<'b>,
    /// The shifts in use.
    periods: Vec<DVec3>,
    /// The shift of the current link, once a face has shown it.
    shift: Option<DVec3>,
    /// What to call the two sides, if they are not entities of the file.
    groups: Option<String>,
}

impl Joiner<'_, '_> {
    /// Joins the faces whose corners the link lists.
    fn by_nodes(&mut self, link: &Periodic, node_index: &NodeIndex) -> Result<()> {
        self.shift = None;
        let known = |[copy, original]: &[u64; 2]| Some((*node_index.get(copy)?, *node_index.get(original)?));
        let originals: BTreeMap<u32, u32> = link.pairs.iter().filter_map(known).collect();
        for &point in originals.keys() {
            for face in self.faces.open_from(point) {
                let corners = self.faces.corners(face);
                if corners.iter().all(|corner| *corner == NONE || originals.contains_key(corner)) {
                    self.pair(link, face, corners.map(|corner| originals.get(&corner).copied().unwrap_or(NONE)))?;
                }
            }
        }
        Ok(())
    }

    /// Joins those `copies` that the link's map takes an open face to.
    fn by_map(&mut self, link: &Periodic, copies: impl Iterator<Item = usize>, middles: &Sweep) -> Result<()> {
        self.shift = None;
        let Some(back) = link.map.map(|map| map.inverse()) else { return Ok(()) };
        for face in copies {
            let faces = &*self.faces;
            let (target, tolerance) = (back.transform_point3(faces.middle(face)), faces.match_tolerance(face));
            let Some((_, other)) = middles.within(target - tolerance, target + tolerance).next() else { continue };
            let image = |corner: u32| {
                let target = back.transform_point3(faces.position(corner));
                faces.corners(other).into_iter().find(|&x| x != NONE && faces.position(x).distance(target) <= tolerance)
            };
            let images = faces.corners(face).map(|corner| Some(corner).filter(|&x| x != NONE).and_then(image));
            self.pair(link, face, images.map(|image| image.unwrap_or(NONE)))?;
        }
        Ok(())
    }

    /// Joins `face` to the face that has the `images` of its corners, if both are open.
    fn pair(&mut self, link: &Periodic, face: usize, images: [u32; 4]) -> Result<()> {
        let is_free = |&other: &usize| other != face && self.faces.links[face].is_none();
        let Some(other) = self.faces.find_open(images).filter(is_free) else { return Ok(()) };
        let shift = self.shift.unwrap_or_else(|| self.period(link, face, other));
        self.shift = Some(shift);
        self.faces.glue(face, images, other, shift).map_err(|misfit| {
            let fault = match misfit {
                Misfit::Shape => "are not translations of each other; rotated and mirrored pairs are not supported",
                Misfit::Overlap => "have the domain on the same side",
            };
            self.refusal(link, fault, face, other)
        })
    }

    /// The shift between two faces. All links with the same period must get the same bits, or their common points
    /// would be pulled two ways; so a period in use is preferred to the stated one, and that to the measured one.
    fn period(&mut self, link: &Periodic, face: usize, other: usize) -> DVec3 {
        let (measured, tolerance) =
            (self.faces.middle(face) - self.faces.middle(other), self.faces.match_tolerance(face));
        let is_close = |period: &DVec3| period.distance(measured) <= tolerance;
        let in_use = self.periods.iter().flat_map(|&period| [period, -period]).find(is_close);
        in_use.unwrap_or_else(|| {
            let mut period = link.map.map(|map| map.translation).filter(is_close).unwrap_or(measured);
            if self.faces.cells.dimension == 2 {
                period.z = 0.0;
            }
            self.periods.push(period);
            period
        })
    }

    fn refusal(&self, link: &Periodic, fault: &str, face: usize, other: usize) -> String {
        let entities = if self.faces.cells.dimension == 2 { "curves" } else { "surfaces" };
        let ([copy, original], a, b) = (link.entities, self.faces.label(face), self.faces.label(other));
        let sides = self.groups.clone().unwrap_or_else(|| format!("{entities} {copy} and {original}"));
        format!("at {a} and {b}, the periodic {sides} {fault}")
    }
}

/// Moves tied points onto their exact places. A corner of a domain with several periods is tied to several others, so
/// each connected set of points is placed from one of them.
pub(super) fn snap(points: &mut [DVec3], ties: &[Tie]) {
    let mut neighbours = BTreeMap::<u32, Vec<(u32, DVec3)>>::new();
    for &Tie { copy, original, shift } in ties {
        neighbours.entry(original).or_default().push((copy, shift));
        neighbours.entry(copy).or_default().push((original, -shift));
    }
    let mut placed = HashSet::new();
    for tie in ties {
        let mut pending = Vec::from_iter(placed.insert(tie.original).then_some(tie.original));
        while let Some(point) = pending.pop() {
            for &(other, shift) in &neighbours[&point] {
                if placed.insert(other) {
                    points[other as usize] = points[point as usize] + shift;
                    pending.push(other);
                }
            }
        }
    }
}
