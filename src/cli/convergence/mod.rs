//! `subflux convergence`: a case on finer and finer meshes or with shorter and shorter steps, against its exact solution or itself.

mod difference;
mod estimate;
mod study;

use std::path::Path;

use super::arguments::{Convergence, Refined};
use super::{row, table};
use crate::case::{Mesh, Step};
use crate::output::{create_folder, draw_orders};
use crate::run::{Console, RUNS};
use crate::{Case, Norms, Options, Result, Simulation};
use study::Study;

/// By name, a quantity at each refinement.
type Curves = Vec<(String, Vec<[f64; 2]>)>;

pub(super) fn convergence(arguments: &Convergence, base: &Options, console: &Console) -> Result<String> {
    let ((mut case, mut options), refined) = (arguments.setup.load(base)?, arguments.refined);
    // The exact solution cannot tell the steps' error from the mesh's.
    let is_exact = case.exact.is_some() && refined == Refined::Space;
    let (mut simulation, mut errors, mut study) = (Simulation::new(&case, &options)?, Vec::new(), Study::new(refined));
    for level in 0..arguments.levels {
        if level > 0 {
            match refined {
                Refined::Space => split_elements(&mut case),
                Refined::Time => options.step_halvings += 1,
            }
            simulation = simulation.on_another_mesh(&case, &options)?;
        }
        console.introduce(&case, &simulation, &options);
        if level == 0 {
            console.warn_of(&simulation);
        }
        console.advance_to(&mut simulation, case.time.end)?;
        let label = match (refined, &case.mesh) {
            (Refined::Time, _) => simulation.steps().to_string(),
            (_, Mesh::Box { elements, .. }) => elements.iter().map(usize::to_string).collect::<Vec<_>>().join("x"),
            _ => simulation.problem.grid.roots().elements().to_string(),
        };
        match is_exact {
            true => errors.push((label, simulation.errors()?.unwrap_or_default())),
            false => study.add(label, &mut simulation)?,
        }
    }
    console.doubt(&simulation.doubts()?);

    let ((text, curves), quantity) =
        if is_exact { (of_errors(&errors), "L2 error") } else { (study.report(&simulation), "relative L1 difference") };
    let folder = arguments.out.clone().unwrap_or_else(|| Path::new(RUNS).join(format!("{}-convergence", case.name())));
    let (file, title) = (folder.join("convergence.png"), if case.title.is_empty() { case.name() } else { &case.title });
    let along = if refined == Refined::Space { "refinement of the mesh" } else { "refinement of the step" };
    // The table has taken long, and must not be lost with the picture.
    match base
        .world
        .on_root(|| create_folder(&folder).and_then(|()| draw_orders(&file, title, [along, quantity], curves)))
    {
        Ok(_) => console.note(format_args!("Wrote {}", file.display())),
        Err(error) => console.warn(error),
    }
    Ok(text)
}

fn split_elements(case: &mut Case) {
    case.outline_split *= 2;
    match &mut case.mesh {
        Mesh::Box { elements, .. } => elements.iter_mut().for_each(|count| *count *= 2),
        Mesh::Reshaped { split, .. } => *split *= 2,
        Mesh::File(path) => case.mesh = Mesh::reshaped(path.clone(), 2, []),
    }
    if let Some(refine) = &mut case.refine {
        // A smooth flow is then refined in the same places.
        refine.threshold /= 8.0;
        refine.most_nodes = None;
    }
    if let Step::Fixed(dt) = &mut case.time.step {
        *dt /= 2.0;
    }
}

/// The table and the curves of each level's errors.
fn of_errors(levels: &[(String, Vec<Norms>)]) -> (String, Curves) {
    let (mut rows, mut curves) = (vec![row!["variable", "elements", "L2", "order", "Linf", "order"]], Curves::new());
    for k in 0..levels[0].1.len() {
        let mut coarser: Option<Norms> = None;
        for (label, norms) in levels {
            let Norms { name, l2, linf } = norms[k];
            let orders = coarser.map_or(["-", "-"].map(String::from), |c| [order(c.l2, l2), order(c.linf, linf)]);
            rows.push(row![name, label, format!("{l2:.4e}"), orders[0], format!("{linf:.4e}"), orders[1]]);
            coarser = Some(norms[k]);
        }
        let point = |((_, norms), level): (&(String, Vec<Norms>), i32)| [2_f64.powi(level), norms[k].l2];
        curves.push((levels[0].1[k].name.into(), levels.iter().zip(0..).map(point).collect()));
    }
    (table(&rows), curves)
}

/// The observed order; an error of zero has none.
fn order(coarse: f64, fine: f64) -> String {
    Some((coarse / fine).log2()).filter(|order| order.is_finite()).map_or("-".into(), |order| format!("{order:.2}"))
}
