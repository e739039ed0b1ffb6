//! Points whose values go into the history.

use glam::DVec3;

use crate::fields::Point;
use crate::grid::Locator;
use crate::scheme::Problem;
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
        let found = locator.get_or_insert_with(|| Locator::new(grid)).locate(position.into());
        let (element, xi) = found
            .ok_or_else(|| refuse(format!("this lies outside the mesh, which spans {}", grid.describe_extent())))?;
        Ok(Gauge { name: name.clone(), place: problem.elements().iter().position(|&own| own == element), xi })
    };
    case.output.gauges.iter().map(place).collect()
}

/// The primitive variables and the scalars at each gauge, by the name of their column. Collective.
pub(super) fn read(gauges: &[Gauge], problem: &Problem, state: &[f64]) -> Vec<(String, f64)> {
    let (width, numbers) = (problem.width(), problem.width() * problem.grid.element_nodes());
    let mut values = vec![0.0; gauges.len() * width];
    for (gauge, values) in gauges.iter().zip(values.chunks_mut(width)) {
        let Some(place) = gauge.place else { continue };
        let mut nodes = state[place * numbers..][..numbers].to_vec();
        nodes.chunks_mut(width).for_each(|node| problem.to_primitive(node));
        let columns: Vec<Vec<f64>> = (0..width).map(|k| nodes[k..].iter().step_by(width).copied().collect()).collect();
        let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
        let (point, (own, scalars)) = (Point::new(&problem.grid, gauge.xi), columns.split_at(problem.variables()));
        let scalars = scalars.iter().map(|values| point.bounded(values)).collect();
        values.copy_from_slice(&[point.state(&*problem.system, own), scalars].concat());
    }
    problem.world.sum(&mut values);
    let names = |gauge: &Gauge| {
        problem.primitive_names().iter().map(|name| format!("{}.{name}", gauge.name)).collect::<Vec<_>>()
    };
    gauges.iter().flat_map(names).zip(values).collect()
}
