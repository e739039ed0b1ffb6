//! `subflux convergence`: errors on finer and finer meshes.

use super::arguments::Convergence;
use super::{row, table};
use crate::case::{Mesh, Step};
use crate::run::Console;
use crate::{Norms, Options, Result, Simulation};

pub(super) fn convergence(arguments: &Convergence, base: &Options, console: &Console) -> Result<String> {
    let (mut case, options) = arguments.setup.load(base)?;
    if case.exact.is_none() {
        return Err(case.error("exact", "convergence needs the exact solution: `exact: Initial` or `State({…})`"));
    }
    let mut levels: Vec<(String, Vec<Norms>)> = Vec::new();
    let mut simulation = Simulation::new(&case, &options)?;
    for level in 0..arguments.levels {
        if level > 0 {
            match &mut case.mesh {
                Mesh::Box { elements, .. } => elements.iter_mut().for_each(|count| *count *= 2),
                Mesh::Reshaped { split, .. } => *split *= 2,
                Mesh::File(path) => case.mesh = Mesh::reshaped(path.clone(), 2, []),
            }
            if let Step::Fixed(dt) = &mut case.time.step {
                *dt /= 2.0;
            }
            simulation = simulation.on_another_mesh(&case, &options)?;
        }
        let label = match &case.mesh {
            Mesh::Box { elements, .. } => elements.iter().map(usize::to_string).collect::<Vec<_>>().join("x"),
            _ => simulation.problem.grid.elements().to_string(),
        };
        console.introduce(&case, &simulation, &options);
        if level == 0 {
            console.warn_of(&simulation);
        }
        console.advance_to(&mut simulation, case.time.end)?;
        levels.push((label, simulation.errors()?.unwrap_or_default()));
    }

    let mut rows = vec![row!["variable", "elements", "L2", "order", "Linf", "order"]];
    for k in 0..levels[0].1.len() {
        let mut coarser: Option<Norms> = None;
        for (label, norms) in &levels {
            let Norms { name, l2, linf } = norms[k];
            let orders = coarser.map_or(["-", "-"].map(String::from), |c| [order(c.l2, l2), order(c.linf, linf)]);
            rows.push(row![name, label, format!("{l2:.4e}"), orders[0], format!("{linf:.4e}"), orders[1]]);
            coarser = Some(norms[k]);
        }
    }
    Ok(table(&rows))
}

/// The observed order; an error of zero has none.
fn order(coarse: f64, fine: f64) -> String {
    Some((coarse / fine).log2()).filter(|order| order.is_finite()).map_or("-".into(), |order| format!("{order:.2}"))
}
