//! The difference between two levels' fields.

use glam::DVec3;
use rayon::prelude::*;

use crate::grid::{Grid, Locator, Weights, invert, positions, terms, weights};
use crate::{Error, Fields, Result, Simulation};

/// Of one field, as means over the domain.
#[derive(Clone, Copy, Debug)]
pub struct Difference {
    /// In L1 and in L2.
    pub norms: [f64; 2],
    /// The finer level's own L1 norm.
    pub size: f64,
}

/// The fields on all elements, on rank 0. Collective.
pub fn whole_fields(simulation: &mut Simulation) -> Result<Option<Fields>> {
    let (mut fields, problem) = (simulation.fields()?, &simulation.problem);
    fields.columns.retain(|(name, _)| name != "alpha" && !(name == "level" && problem.grid.forest().is_some()));
    let (nodes, elements) = (problem.grid.element_nodes(), problem.grid.elements());
    for (_, values) in &mut fields.columns {
        let Some(ranks) = problem.world.gather(std::mem::take(values)) else { continue };
        values.resize(elements * nodes, 0.0);
        for (element, own) in problem.shares.iter().flatten().zip(ranks.iter().flat_map(|own| own.chunks(nodes))) {
            values[element * nodes..][..nodes].copy_from_slice(own);
        }
    }
    Ok((problem.world.rank() == 0).then(|| Fields { elements: (0..elements).collect(), ..fields }))
}

/// That of each field, at the nodes of the `fine` level. Unless they are refined, each of its elements lies within one of the `coarse` level.
pub fn differences(coarse: &Fields, fine: &Fields) -> Result<Vec<Difference>> {
    let (grid, locator, count) = (&*fine.grid, Locator::new(&*coarse.grid), fine.columns.len());
    let (n, nodes) = (grid.sbp.len(), grid.element_nodes());
    let of_element = |element: usize| {
        let places = match grid.forest() {
            Some(_) => node_by_node(&coarse.grid, &locator, grid, element)?,
            None if coarse.grid.elements() == grid.elements() => {
                products(grid, (element, [(); 3].map(|()| (0..n).map(|j| (j, vec![1.0])).collect())))
            }
            None => products(grid, within_parent(&coarse.grid, &locator, grid, element)?),
        };
        let mut sums = vec![[0.0; 4]; count];
        for (node, (mass, (parent, weights))) in grid.masses(element).into_iter().zip(places).enumerate() {
            for (sums, ((_, coarse), (_, fine))) in sums.iter_mut().zip(coarse.columns.iter().zip(&fine.columns)) {
                // Summing differences keeps a constant exact.
                let own = fine[element * nodes + node];
                let difference: f64 =
                    terms(n, &weights).map(|(m, weight)| weight * (coarse[parent * nodes + m] - own)).sum();
                let parts = [difference.abs(), difference * difference, own.abs(), 1.0];
                sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += mass * part);
            }
        }
        Some(sums)
    };
    let parts: Option<Vec<_>> = (0..grid.elements()).into_par_iter().map(of_element).collect();
    let parts = parts.ok_or_else(|| Error::run("two levels do not cover the same domain; begin with a finer mesh"))?;
    let difference = |k: usize| {
        let [l1, l2, size, volume] = [0, 1, 2, 3].map(|sum| parts.iter().map(|part| part[k][sum]).sum::<f64>());
        Difference { norms: [l1 / volume, (l2 / volume).sqrt()], size: size / volume }
    };
    Ok((0..count).map(difference).collect())
}

/// Per node along a direction, the first node and the weights that interpolate there.
type Rows = Vec<(usize, Vec<f64>)>;

/// For each node, the coarse element and the weights there.
fn products(grid: &Grid, (parent, rows): (usize, [Rows; 3])) -> Vec<(usize, Weights)> {
    let weights = |node: usize| {
        std::array::from_fn(|d| match d < grid.dimension() {
            true => rows[d][node / grid.stride(d) % grid.sbp.len()].clone(),
            false => (0, vec![1.0]),
        })
    };
    (0..grid.element_nodes()).map(|node| (parent, weights(node))).collect()
}

/// The same for any two meshes. On a coarse face, a node takes the side that its own element lies on.
fn node_by_node(coarse: &Grid, locator: &Locator<&Grid>, fine: &Grid, element: usize) -> Option<Vec<(usize, Weights)>> {
    let place = |x: DVec3| {
        let (parent, _) = locator.locate_near(x.lerp(fine.centre(element).into(), 1e-6))?;
        let xi = invert(coarse, &positions(coarse, parent), x, f64::INFINITY)?;
        Some((parent, weights(coarse, xi, |xi| coarse.sbp.interpolation(xi))))
    };
    positions(fine, element).into_iter().map(place).collect()
}

/// The coarse element that a fine one lies in, and by direction how to interpolate to its nodes.
fn within_parent(coarse: &Grid, locator: &Locator<&Grid>, fine: &Grid, element: usize) -> Option<(usize, [Rows; 3])> {
    let (own, n) = (positions(fine, element), fine.sbp.len());
    let middle = |j: usize| own[(0..fine.dimension()).map(|d| j * fine.stride(d)).sum::<usize>()];
    let (parent, _) = locator.locate_near(middle((n - 1) / 2).midpoint(middle(n / 2)))?;
    // On a graded mesh it is no exact half.
    let around = positions(coarse, parent);
    let corner = |x: DVec3| invert(coarse, &around, x, f64::INFINITY);
    let (low, high) = (corner(own[0])?, corner(own[own.len() - 1])?);
    let rows = |d: usize| {
        fine.sbp
            .nodes
            .iter()
            .map(|xi| coarse.sbp.interpolation(low[d] + 0.5 * (xi + 1.0) * (high[d] - low[d])))
            .collect()
    };
    Some((parent, [0, 1, 2].map(rows)))
}
