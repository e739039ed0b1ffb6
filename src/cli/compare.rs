//! `subflux compare`: one case on both back ends.

use std::path::Path;

use super::arguments::Compare;
use super::{row, table};
use crate::case::Picture;
use crate::output::{create_folder, picture};
use crate::run::{Console, RUNS};
use crate::scheme::Problem;
use crate::simulation::compare_with_progress;
use crate::systems::Dimension;
use crate::{Agreement, BackendChoice, Error, Fields, Options, Result, Simulation, text};

/// How far the back ends differ in one variable.
struct Difference {
    name: &'static str,
    values: Vec<f64>,
    largest: f64,
    l2: f64,
    /// `largest` over the variable's scale.
    relative: f64,
}

/// The table of differences, and whether they are within the tolerance.
pub(super) fn compare(arguments: &Compare, base: &Options, console: &Console) -> Result<(String, Result<()>)> {
    let (case, options) = arguments.setup.load(base)?;
    if options.backend != BackendChoice::Auto {
        return Err(Error::input("compare runs both back ends; leave out --backend"));
    }
    let (mut gpu, mut cpu) = Simulation::on_both_back_ends(&case, &options)?;
    [&gpu, &cpu].iter().for_each(|simulation| console.introduce(&case, simulation, &options));
    console.warn_of(&cpu);
    let (mut progress, mut latest) = (console.progress(0.0, case.time.end), 0);
    let comparison = compare_with_progress(&case, &mut gpu, &mut cpu, &mut |clock| {
        if std::mem::replace(&mut latest, clock.steps) > clock.steps {
            progress = console.progress(0.0, case.time.end);
        }
        progress.show(clock);
    })?;
    drop(progress);

    let problem = cpu.problem;
    let differences = differences(&problem, &comparison.gpu, &comparison.cpu);
    let mut rows = vec![row!["variable", "largest", "L2", "largest / scale"]];
    let number = |value: f64| format!("{value:.3e}");
    rows.extend(differences.iter().map(|d| row![d.name, number(d.largest), number(d.l2), number(d.relative)]));
    let steps = comparison.steps.iter().map(|steps| format!("{} {:.1}", steps.name, steps.excess));
    console
        .note(format_args!("One step's difference over its rounding error: {}", steps.collect::<Vec<_>>().join(", ")));

    let worst = differences.into_iter().rev().max_by(|a, b| a.relative.total_cmp(&b.relative));
    let Difference { name, values, relative, .. } = worst.expect("a system has variables");
    let folder = arguments.out.clone().unwrap_or_else(|| Path::new(RUNS).join(format!("{}-compare", case.name())));
    let (path, field) = (folder.join("difference.png"), format!("|{name} on GPU − {name} on CPU|"));
    let fields = Fields { columns: vec![(field.clone(), values)], ..comparison.cpu.clone() };
    let world = &problem.world;
    let drawn = world.on_root(|| create_folder(&folder)).and_then(|_| {
        world.agree(picture(&path, &fields, &Picture::new(&field), case.output.plane, &case.title, world))
    });
    let verdict = drawn.and_then(|()| {
        console.note(format_args!("Wrote {}", path.display()));
        let agree = |how: &str| {
            console.note(format_args!("The back ends agree {how}"));
            Ok(())
        };
        let message = match (arguments.tolerance, comparison.fault()) {
            (Some(tolerance), _) if relative > tolerance => {
                format!(
                    "the back ends differ by {relative:.3e} of the scale of {name}, and the tolerance is {tolerance:e}"
                )
            }
            (None, Some(Agreement { name, excess, time })) => format!(
                "the back ends differ: in one step from t = {}, by {excess:.0} times what rounding does to {name}",
                text::brief(*time)
            ),
            (None, None) => return agree("step by step, to rounding"),
            (Some(tolerance), _) => return agree(&format!("within {tolerance:e}")),
        };
        Err(Error::run(message))
    });
    Ok((table(&rows), verdict))
}

fn differences(problem: &Problem, gpu: &Fields, cpu: &Fields) -> Vec<Difference> {
    let (names, world) = (problem.names(), &problem.world);
    let largest = |values: &[f64]| {
        let magnitude = |value: &f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
        let mut largest = [values.iter().map(magnitude).fold(0.0, f64::max)];
        world.max(&mut largest);
        largest[0]
    };
    let size = |name: &str| largest(cpu.get(name).unwrap_or_default());
    // A variable that should be zero holds only rounding errors, so it borrows the scale of its kind.
    let (system, scales) = (&problem.system, problem.units.scales);
    let floor = |k: usize| {
        if k >= problem.variables() {
            return 0.0;
        }
        let is_in_vector = names.vectors.iter().any(|&first| (first..first + names.max_dimension).contains(&k));
        match names.dimensions.map(|dimensions| dimensions.state[k]) {
            Some(Dimension::MOMENTUM) if is_in_vector => scales.speed,
            Some(dimension) if !names.required.contains(&names.primitive[k]) => scales.unit(dimension) * system.unit(k),
            Some(_) => 0.0,
            None => names.required.iter().map(|name| size(name)).reduce(f64::min).unwrap_or(0.0),
        }
    };
    let difference = |(k, name): (usize, &&'static str)| {
        let [gpu, cpu] = [gpu, cpu].map(|fields| fields.get(name).unwrap_or_default());
        let values: Vec<f64> = gpu.iter().zip(cpu).map(|(a, b)| (a - b).abs()).collect();
        let mut integrals = [problem.integral(|node| values[node].powi(2)), problem.integral(|_| 1.0)];
        world.sum(&mut integrals);
        let (largest, scale) = (largest(&values), size(name).max(floor(k)).clamp(f64::MIN_POSITIVE, f64::MAX));
        Difference { name, values, largest, l2: (integrals[0] / integrals[1]).sqrt(), relative: largest / scale }
    };
    problem.primitive_names().iter().enumerate().map(difference).collect()
}
