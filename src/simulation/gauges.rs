//! Points whose values go into the history.

use glam::DVec3;

use crate::fields::Point;
use crate::grid::Locator;
use crate::scheme::{Backend, Problem};
use crate::{Case, Result};

pub(super) struct Gauge {
    name: String,
    /// The place of its element among this rank's, if it is one of them, and the reference coordinates there.
    place: Option<usize>,
    xi: DVec3,
}

/// The case's gauges. All ranks come to the same verdict.
pub(super) fn place(case: &Case, problem: &Problem) -> Result<Vec<Gauge>> {
    let (grid, mut locator) = (&problem.grid, None);
    let place = |(name, point): &(String, Vec<f64>)| {
        let refuse = |message: String| case.error(&format!("output.gauges.{name}"), message);
        if point.len() != grid.dimension() {
            return Err(refuse(format!(
                "expected {} coordinates, like the mesh, but found {}",
                grid.dimension(),
                point.len()
            )));
        }
        let position = std::array::from_fn(|d| point.get(d).copied().unwrap_or(0.0));
        let found = locator.get_or_insert_with(|| Locator::new(&**grid)).locate(position.into());
        let (element, xi) = found
            .ok_or_else(|| refuse(format!("this lies outside the mesh, which spans {}", grid.describe_extent())))?;
        Ok(Gauge { name: name.clone(), place: problem.elements().iter().position(|&own| own == element), xi })
    };
    case.output.gauges.iter().map(place).collect()
}

/// The primitive variables and the scalars at each gauge, by the name of their column. Collective.
pub(super) fn read(gauges: &[Gauge], problem: &Problem, backend: &mut dyn Backend) -> Result<Vec<(String, f64)>> {
    if gauges.is_empty() {
        return Ok(Vec::new());
    }
    let mut values = problem.world.agree(read_own(gauges, problem, backend))?;
    problem.world.sum(&mut values);
    let names = |gauge: &Gauge| {
        problem.primitive_names().iter().map(|name| format!("{}.{name}", gauge.name)).collect::<Vec<_>>()
    };
    Ok(gauges.iter().flat_map(names).zip(values).collect())
}

/// Those of the gauges on this rank, and zeros for the others. Only the nodes around them are read.
fn read_own(gauges: &[Gauge], problem: &Problem, backend: &mut dyn Backend) -> Result<Vec<f64>> {
    let (width, element_nodes) = (problem.width(), problem.grid.element_nodes());
    let mut values = vec![0.0; gauges.len() * width];
    let mut own: Vec<_> = (gauges.iter().zip(values.chunks_mut(width)))
        .filter_map(|(gauge, values)| {
            let point = Point::new(&problem.grid, gauge.xi);
            Some((gauge.place? * element_nodes, point.stencil(), point, values))
        })
        .collect();
    while !own.is_empty() {
        let nodes: Vec<usize> =
            own.iter().flat_map(|(first, nodes, ..)| nodes.iter().map(move |node| first + node)).collect();
        let mut states = backend.states_at(&nodes)?;
        states.chunks_mut(width).for_each(|state| problem.to_primitive(state));
        let mut states = states.chunks(width).peekable();
        own.retain_mut(|(_, nodes, point, values)| {
            let any = states.peek().expect("a stencil has nodes");
            let mut columns: Vec<Vec<f64>> = any.iter().map(|&value| vec![value; element_nodes]).collect();
            for (&node, state) in nodes.iter().zip(&mut states) {
                columns.iter_mut().zip(state).for_each(|(column, &value)| column[node] = value);
            }
            let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
            let (own, scalars) = columns.split_at(problem.variables());
            let bounded = scalars.iter().map(|values| point.bounded(values)).collect();
            values.copy_from_slice(&[point.state(&*problem.system, own), bounded].concat());
            // A scalar's peak between the nodes is held to the range of the whole element.
            let needs_all =
                nodes.len() < element_nodes && scalars.iter().any(|own| point.bounded(own) != point.limited(own));
            *nodes = (0..element_nodes).collect();
            needs_all
        });
    }
    Ok(values)
}
