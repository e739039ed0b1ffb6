//! A box's resolution in nodes, turned into elements and, where the operator leaves it open, a size of block.

use std::ops::RangeInclusive;

use super::{Case, Mesh, Operator};
use crate::Result;
use crate::notation::{Read, Value};

/// The sizes of block to choose from, by dimension. Every order has them, and larger ones would outgrow the caches.
const BLOCKS: [RangeInclusive<usize>; 3] = [13..=64, 13..=64, 13..=28];
/// Small ones refine tightly.
const REFINED_BLOCKS: RangeInclusive<usize> = 13..=16;
/// A multiple of this many blocks fills the lanes of two threads.
const LANES: usize = 16;
/// With a dissipation, most of the error arises at the blocks' ends. So a small mesh gets only this many, while their lines are
/// short enough for the first-level cache.
const FEW: usize = 4;
const FEW_NODES: usize = 48;

/// Completes the elements and the operator of a case that has been read from the `root`.
pub(super) fn resolve(case: &mut Case, root: &Value) -> Result<()> {
    // The operator, if it is one of finite differences without `nodes`.
    let open_block = root
        .field("scheme")
        .and_then(|scheme| scheme.field("operator"))
        .filter(|operator| matches!(case.scheme.operator, Operator::SbpFd { .. }) && operator.field("nodes").is_none());
    let given = match (&mut case.mesh, root.field("mesh")) {
        (Mesh::Box { min, elements, .. }, Some(mesh)) => {
            mesh.field("nodes").map(|nodes| (nodes, mesh.field("elements"), min.len(), elements))
        }
        _ => None,
    };
    let Some((value, counted, dimension, elements)) = given else {
        let message = "finite differences need the size of a block, `scheme.operator.nodes`, or a box with `nodes`, as in --set 'mesh.nodes=[200,200]'; `setting: General` needs neither";
        return open_block.map_or(Ok(()), |operator| Err(operator.error(message)));
    };
    let wanted = Vec::<usize>::read(&value)?;
    if wanted.len() != dimension || dimension == 0 || wanted.contains(&0) {
        return Err(value.error(format!("needs {dimension} positive counts, one for each number in `min`")));
    }
    let few = if case.scheme.dissipation > 0.0 { FEW } else { 0 };
    if let (Operator::SbpFd { nodes, .. }, Some(_)) = (&mut case.scheme.operator, open_block) {
        let sizes = if case.refine.is_some() { REFINED_BLOCKS } else { BLOCKS[dimension.min(3) - 1].clone() };
        *nodes = sizes.min_by(|&a, &b| cost(&wanted, a, few).total_cmp(&cost(&wanted, b, few))).unwrap_or_default();
    }
    let per_element = match case.scheme.operator {
        Operator::Dgsem { degree } => degree + 1,
        Operator::SbpFd { nodes, .. } => nodes.max(1),
    };
    // An override of either wins over the other.
    match counted.map(|counted| counted.source()) {
        Some(source) if source == value.source() => return Err(value.error("give `elements` or `nodes`, not both")),
        Some(source) if source > value.source() => {}
        _ => *elements = wanted.iter().map(|count| count.div_ceil(per_element)).collect(),
    }
    Ok(())
}

/// A model of the time to a given error with blocks of this size. It must not depend on the machine, or results would.
fn cost(wanted: &[usize], block: usize, few: usize) -> f64 {
    let blocks: f64 = wanted.iter().map(|count| count.div_ceil(block) as f64).product();
    let lanes = if blocks <= few as f64 && block <= FEW_NODES { few } else { LANES } as f64;
    let idle = if wanted.len() > 1 { ((blocks / lanes).ceil() * lanes / blocks).min(2.0) } else { 1.0 };
    // A block's ends cost about as much as three more nodes.
    blocks * idle * (block as f64 + 3.0).powi(wanted.len() as i32)
}
