//! The host's memory that a whole run takes, output included.

use super::{Machine, Simulation};
use crate::case::{Case, Format, Integrator, Mesh, Operator};
use crate::scheme::Problem;
use crate::{Result, memory};

const MIB: f64 = (1 << 20) as f64;
/// The program with its buffers for files, and a GPU's driver with its compiler.
const PROGRAM: f64 = 48.0 * MIB;
const DRIVER: f64 = 256.0 * MIB;
/// The bytes of the host's tables and passing copies per node and element; of a picture per pixel; and of a slice per point, and per
/// value there. They are fitted to measured runs.
const NODE: f64 = 20.0;
const ELEMENT: f64 = 128.0;
const PIXEL: f64 = 28.0;
/// Those of a map per pixel, and per field there.
const MAP_PIXEL: [f64; 2] = [64.0, 32.0];
const POINT: [f64; 2] = [96.0, 32.0];

/// The bytes that one process with this many nodes takes for its output.
fn for_output(case: &Case, machine: &Machine, nodes: f64, dimension: usize) -> f64 {
    let (output, width) = (&case.output, case.primitive_names().len() as f64);
    let has_pictures = output.formats.iter().any(|format| matches!(format, Format::Png | Format::Gif));
    let fields = output.pictures.as_ref().map_or(2, Vec::len) as f64;
    let pictures = if has_pictures { fields } else { 0.0 };
    let map_pixels = if output.formats.contains(&Format::Tiff) { (4.0 * nodes).min(16.0 * MIB) } else { 0.0 };
    let (peaks, own) = (output.peaks().count() as f64, output.fields.len() as f64);
    // In f64: a checkpoint's state, the same with the history's integrands, and a snapshot's state with its fields.
    let checkpoint = if peaks > 0.0 { 2.0 * (width + peaks) } else { width };
    let row = width + 2.0 * output.integrals.len() as f64;
    let has_snapshots = !(output.formats.is_empty() && output.slices.is_empty());
    let snapshot = if has_snapshots { 2.0 * (width + own) + 1.0 + peaks + pictures } else { 0.0 };
    // What comes from a device passes through two buffers.
    let staged = if machine.gpu.is_some() { 2.0 * width * machine.precision.bytes() as f64 } else { 0.0 };
    let pixels =
        if dimension == 1 { nodes } else { (1.25 * nodes.powf(1.0 / dimension as f64)).clamp(720.0, 2048.0).powi(2) };
    let points = output.slices.iter().map(|slice| slice.points as f64).sum::<f64>();
    nodes * (8.0 * checkpoint.max(row).max(snapshot) + staged)
        + PIXEL * pixels * pictures
        + map_pixels * (MAP_PIXEL[0] + MAP_PIXEL[1] * fields)
        + points * (POINT[0] + POINT[1] * (width + 1.0 + own + peaks))
}

/// The same for all that it takes beside the solver's fields.
fn beside_the_solver(case: &Case, machine: &Machine, nodes: f64, dimension: usize) -> f64 {
    let line = match case.scheme.operator {
        Operator::Dgsem { degree } => degree + 1,
        Operator::SbpFd { nodes, .. } => nodes,
    } as f64;
    let tables = NODE + ELEMENT / line.powi(dimension as i32) + (16 * dimension) as f64 / line;
    PROGRAM
        + if machine.gpu.is_some() { DRIVER } else { 0.0 }
        + nodes * tables
        + for_output(case, machine, nodes, dimension)
}

/// The numbers that the solver has at a node, as far as the case alone tells.
fn solver_numbers(case: &Case, machine: &Machine, dimension: usize) -> Result<f64> {
    let (limiter, names, dimension) = (&case.limiter, case.equations.description(), dimension as f64);
    let (variables, scalars) = (names.primitive.len() as f64, case.scalars.len() as f64);
    let is_bounded = !(limiter.bounds.is_empty() && limiter.fallback.is_empty());
    let parts = [
        (true, 3.0 * (variables + scalars) + 2.0),
        (case.time.integrator == Integrator::Lsrk54, variables + scalars),
        (is_bounded && machine.gpu.is_none(), 2.0 * dimension * variables + 3.0 * (1.0 + names.bounded.len() as f64)),
        (case.diffuses()?.contains(&true), dimension * variables),
        (!case.diffusion.scalars.is_empty(), 1.0 + (dimension + 1.0) * case.diffusion.scalars.len() as f64),
        (scalars > 0.0, 2.0 * dimension + (2.0 * dimension + 7.0) * scalars),
        (!matches!(&case.mesh, Mesh::Box { warp, .. } if warp.is_empty()), 2.0 * dimension * dimension + 2.0),
    ];
    Ok(parts.iter().filter(|part| part.0).map(|part| part.1).sum())
}

/// That of one process with this many nodes, before anything is built.
fn estimate(case: &Case, machine: &Machine, nodes: f64, dimension: usize) -> Result<f64> {
    let solver = nodes * solver_numbers(case, machine, dimension)? * machine.precision.bytes() as f64;
    Ok(beside_the_solver(case, machine, nodes, dimension) + if machine.uses_host_memory() { solver } else { 0.0 })
}

/// Refuses a run that the memory, or a rank's 32-bit node numbers, cannot hold.
pub(super) fn admit(
    case: &Case,
    machine: &Machine,
    nodes: f64,
    dimension: usize,
    [ranks, ranks_on_host]: [usize; 2],
) -> Result<()> {
    let share = nodes / ranks as f64;
    memory::check(estimate(case, machine, share, dimension)?, ranks_on_host).map_err(|need| {
        case.error("mesh", format!("{nodes:.3e} nodes need {need}; take fewer elements, or more hosts with MPI"))
    })?;
    if share > 1e9 {
        return Err(case.error("mesh", format!("{nodes:.3e} nodes are more than 1e9 per process; take more MPI ranks")));
    }
    Ok(())
}

/// The most nodes that a refined mesh may have. Its buffers have room to grow, and a change of mesh holds three more states. Collective.
pub(super) fn most_nodes(case: &Case, machine: &Machine, problem: &Problem) -> Result<f64> {
    let (world, dimension) = (&problem.world, problem.grid.dimension());
    let (fixed, large) = (estimate(case, machine, 0.0, dimension)?, 1e7);
    let per_node = 1.5 * (estimate(case, machine, large, dimension)? - fixed) / large + (24 * problem.width()) as f64;
    let mut negated = [-((memory::room(world.place_on_host().1) - fixed) / per_node).clamp(0.0, 1e9)];
    world.max(&mut negated);
    Ok((-negated[0] * world.size() as f64).floor())
}

impl Simulation {
    /// The bytes that the back ends of all ranks hold. Collective.
    pub(crate) fn bytes(&self) -> f64 {
        let mut bytes = [self.backend.bytes() as f64];
        self.problem.world.sum(&mut bytes);
        bytes[0]
    }

    /// The most that a run takes on the hosts of all ranks. It is never refused with as much. Collective.
    pub(crate) fn footprint(&self) -> Result<f64> {
        let (case, machine, problem) = (&*self.case, &self.machine, &self.problem);
        let (nodes, dimension) =
            ((problem.elements().len() * problem.grid.element_nodes()) as f64, problem.grid.dimension());
        let solver = if machine.uses_host_memory() { self.backend.bytes() as f64 } else { 0.0 };
        let kept = size_of_val(&problem.physics.coefficients[..]) as f64;
        // What the process has held so far includes the tables and the mesh that it has read.
        let [now, most] = memory::resident();
        let by_what_is_held = PROGRAM + most.max(now + for_output(case, machine, nodes, dimension));
        let by_the_fields = solver + kept + beside_the_solver(case, machine, nodes, dimension);
        let mut bytes = [estimate(case, machine, nodes, dimension)?.max(by_the_fields).max(by_what_is_held)];
        problem.world.sum(&mut bytes);
        Ok(bytes[0])
    }
}
