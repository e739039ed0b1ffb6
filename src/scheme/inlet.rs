//! How a discharge is shared among the nodes of a boundary group.
//!
//! A node's share goes by its conveyance, `depth^(5/3)`, under one level for the whole group: that at which the discharge is critical, or
//! the initial one if that is higher. So it follows from the case and the time alone, and no back end needs a sum over the group.

use glam::DVec3;

use crate::expr::Program;
use crate::grid::{Across, Grid};
use crate::systems::Water;

/// The depths that are tabulated, as powers of two in the group's relief; and how many to each power.
const POWERS: [i32; 2] = [-12, 5];
const STEPS: i32 = 4;

/// A boundary group through which a given volume enters. All is in the user's units.
#[derive(Clone, Debug)]
pub(crate) struct Inlet {
    /// The volume per time.
    pub discharge: Program,
    gravity: f64,
    /// The bottom, from the position.
    bottom: Program,
    lowest: f64,
    /// With rising discharges.
    stages: Vec<Stage>,
}

/// A depth over the lowest node, the discharge that is critical there, and the sum of the conveyances.
#[derive(Clone, Debug)]
struct Stage {
    depth: f64,
    discharge: f64,
    conveyance: f64,
}

impl Inlet {
    /// That of a `group` whose water has the primitive variables `initial` at this `time`. It is `None` if the group has no node.
    pub fn new(
        discharge: Program,
        gravity: f64,
        (grid, group): (&Grid, usize),
        (initial, time): (&Program, f64),
    ) -> Option<Self> {
        let (bottom, level) =
            (initial.part(Water::BOTTOM..Water::BOTTOM + 1).at_time(time), initial.part(0..1).at_time(time));
        let nodes = section(grid, group).into_iter().map(|(x, width)| (x, width, bottom.value(x)));
        let nodes: Vec<([f64; 3], f64, f64)> = nodes.collect();
        let &(deepest, _, lowest) = nodes.iter().min_by(|a, b| a.2.total_cmp(&b.2))?;
        let relief = nodes.iter().fold(0.0, |relief: f64, node| relief.max(node.2 - lowest));
        let standing = level.value(deepest) - lowest;

        let depth = |step: i32| relief * (f64::from(step) / f64::from(STEPS)).exp2();
        let higher = (POWERS[0] * STEPS..=POWERS[1] * STEPS).map(depth).filter(|&depth| depth > standing.max(0.0));
        let mut depths: Vec<f64> = Some(standing).filter(|&depth| depth > 0.0).into_iter().chain(higher).collect();
        if relief == 0.0 {
            depths = vec![1.0];
        }
        let sum = |depth: f64, power: f64| -> f64 {
            nodes.iter().map(|&(_, width, bottom)| width * (depth - (bottom - lowest)).max(0.0).powf(power)).sum()
        };
        let stage =
            |depth| Stage { depth, discharge: gravity.sqrt() * sum(depth, 1.5), conveyance: sum(depth, 5.0 / 3.0) };
        Some(Self { discharge, gravity, bottom, lowest, stages: depths.into_iter().map(stage).collect() })
    }

    /// What enters per width at one of its nodes, of a `total` discharge. Between two stages that is linear, so the shares add up.
    pub fn per_width(&self, x: [f64; 3], total: f64) -> f64 {
        let height = self.bottom.value(x) - self.lowest;
        let share = |stage: &Stage| (stage.depth - height).max(0.0).powf(5.0 / 3.0) / stage.conveyance;
        let next = self.stages.partition_point(|stage| stage.discharge < total);
        let (below, above) = (&self.stages[next.saturating_sub(1)], &self.stages[next.min(self.stages.len() - 1)]);
        let span = above.discharge - below.discharge;
        let weight = if span > 0.0 { (total - below.discharge) / span } else { 0.0 };
        total * (share(below) + weight * (share(above) - share(below)))
    }

    /// `|v| + c` of a critical flow with this discharge per width.
    pub fn critical_speed(&self, per_width: f64) -> f64 {
        2.0 * (self.gravity * per_width).cbrt()
    }
}

/// The position of each node of a boundary group, on any rank, and the width that it stands for.
fn section(grid: &Grid, group: usize) -> Vec<([f64; 3], f64)> {
    let mut nodes = Vec::new();
    for (element, face) in (0..grid.elements()).flat_map(|own| (0..2 * grid.dimension()).map(move |face| (own, face))) {
        let Across::Boundary(whole) = grid.across(element, face, 0) else { continue };
        let (positions, metrics) = (grid.coordinates(element), grid.metrics(element));
        for (k, node) in (0..grid.face_nodes()).map(|k| (k, grid.face_node(face, k))) {
            let weight = if grid.dimension() > 1 { grid.sbp.weights[k] } else { 1.0 };
            if grid.group_at(whole, positions[node]) == group {
                nodes.push((positions[node], weight * DVec3::from(metrics.ja[node][face / 2]).length()));
            }
        }
    }
    nodes
}
