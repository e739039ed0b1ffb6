//! `subflux compare`: one case on both back ends.

use std::path::Path;

use super::arguments::Compare;
use super::{row, table};
use crate::case::Picture;
use crate::output::{create_folder, picture};
use crate::run::{Console, RUNS};
use crate::scheme::Problem;
use crate::{BackendChoice, Error, Fields, Options, Precision, Result, Simulation};

const SENSITIVE: &str =
    "Local bounds amplify rounding errors from step to step: try --precision f64, or an earlier --set time.end=…";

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
    let precision = options.precision.unwrap_or(Precision::F32);
    let tolerance = arguments.tolerance.unwrap_or(if precision == Precision::F32 { 1e-3 } else { 1e-8 });
    let solve = |backend, adapter| {
        let options = Options { backend, adapter, precision: Some(precision), ..options.clone() };
        let mut simulation = Simulation::new(&case, &options)?;
        console.introduce(&case, &simulation, &options);
        console.advance_to(&mut simulation, case.time.end)?;
        Ok((simulation.fields()?, simulation.problem))
    };
    let (gpu, _) = solve(BackendChoice::Gpu, options.adapter.clone())?;
    let (cpu, problem) = solve(BackendChoice::Cpu, None)?;

    let differences = differences(&problem, &gpu, &cpu);
    let mut rows = vec![row!["variable", "largest", "L2", "largest / scale"]];
    let number = |value: f64| format!("{value:.3e}");
    rows.extend(differences.iter().map(|d| row![d.name, number(d.largest), number(d.l2), number(d.relative)]));

    let worst = differences.into_iter().rev().max_by(|a, b| a.relative.total_cmp(&b.relative));
    let Difference { name, values, relative, .. } = worst.expect("a system has variables");
    let folder = arguments.out.clone().unwrap_or_else(|| Path::new(RUNS).join(format!("{}-compare", case.name())));
    let (path, field) = (folder.join("difference.png"), format!("|{name} on GPU − {name} on CPU|"));
    let fields = Fields { columns: vec![(field.clone(), values)], ..cpu };
    let world = &problem.world;
    let drawn = world.on_root(|| create_folder(&folder)).and_then(|_| {
        world.agree(picture(&path, &fields, &Picture::new(&field), case.output.plane, &case.title, world))
    });
    let verdict = drawn.and_then(|()| {
        console.note(format_args!("Wrote {}", path.display()));
        if relative > tolerance {
            let message = format!("the back ends differ by {relative:.3e} of the scale of {name}");
            let error = Error::run(format!("{message}, and the tolerance is {tolerance:e}"));
            let is_sensitive = problem.method.bounds(false).is_some_and(|bounds| bounds.is_local());
            return Err(if is_sensitive { error.followed_by(SENSITIVE) } else { error });
        }
        console.note(format_args!("The back ends agree within {tolerance:e}"));
        Ok(())
    });
    Ok((table(&rows), verdict))
}

fn differences(problem: &Problem, gpu: &Fields, cpu: &Fields) -> Vec<Difference> {
    let (names, world) = (problem.equations.description(), &problem.world);
    let largest = |values: &[f64]| {
        let magnitude = |value: &f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
        let mut largest = [values.iter().map(magnitude).fold(0.0, f64::max)];
        world.max(&mut largest);
        largest[0]
    };
    let size = |name: &&str| largest(cpu.get(name).unwrap_or_default());
    // A variable that should be zero holds only rounding errors, so it borrows the scale of a density or pressure.
    let floor = names.required.iter().map(size).reduce(f64::min).unwrap_or(0.0).max(f64::MIN_POSITIVE);
    let difference = |name: &&'static str| {
        let [gpu, cpu] = [gpu, cpu].map(|fields| fields.get(name).unwrap_or_default());
        let values: Vec<f64> = gpu.iter().zip(cpu).map(|(a, b)| (a - b).abs()).collect();
        let mut integrals = [problem.integral(|node| values[node].powi(2)), problem.integral(|_| 1.0)];
        world.sum(&mut integrals);
        let (largest, scale) = (largest(&values), size(name).max(floor).min(f64::MAX));
        Difference { name, values, largest, l2: (integrals[0] / integrals[1]).sqrt(), relative: largest / scale }
    };
    names.primitive.iter().map(difference).collect()
}
