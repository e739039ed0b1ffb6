//! Joins the files of `shaders/` and a system's WGSL behind a prelude.

use super::device::Limits;
use super::layout::Layout;
use super::namespace::{PREFIX, declared, prefixed, superseded, without_aliases};
use super::prelude::Prelude;
use crate::scheme::Problem;
use crate::systems::Function;
use crate::{Error, Precision, Result};

macro_rules! files {
    ($($name:literal),*) => { concat!($(include_str!(concat!("../../shaders/", $name, ".wgsl")), "\n"),*) };
}

/// The build script joins the folders of `shaders/`, but for the systems'.
pub(super) const KERNELS: &str = concat!(files!("math"), include_str!(concat!(env!("OUT_DIR"), "/kernels.wgsl")));
/// Only a refined case has these.
const REGRID: &str = files!("regrid/marks", "regrid/round", "regrid/family", "regrid/fractions", "regrid/lakes");

/// The lines that open a shader in this precision, and its elementary functions.
pub fn arithmetic(precision: Precision) -> (&'static str, &'static str) {
    match precision {
        Precision::F32 => ("alias real = f32;\n", files!("math_f32")),
        Precision::F64 => ("enable wgpu_f64;\nalias real = f64;\n", files!("math_f64")),
    }
}

/// The shader with all kernels of an ordinary or a guarded step, for a device with these limits.
pub fn whole(problem: &Problem, precision: Precision, limits: Limits, guarded: bool) -> Result<String> {
    source(problem, &Layout::new(problem, precision, limits), guarded)
}

/// That of an ordinary step, and the kernel that calls the system's functions one by one.
pub fn with_contract(problem: &Problem, precision: Precision, limits: Limits) -> Result<String> {
    let mut numbers = Prelude::default();
    for (index, name) in Function::NAMES.iter().enumerate() {
        numbers.counts(&[(&format!("FUNCTION_{}", name.to_uppercase()), index)]);
    }
    let step = joined(problem, &Layout::new(problem, precision, limits), false)?;
    Ok(without_aliases(&(step + &numbers.0 + files!("contract"))))
}

pub(super) fn source(problem: &Problem, layout: &Layout, guarded: bool) -> Result<String> {
    Ok(without_aliases(&joined(problem, layout, guarded)?))
}

fn joined(problem: &Problem, layout: &Layout, guarded: bool) -> Result<String> {
    let ((head, math), epsilon) = (arithmetic(layout.precision), layout.precision.epsilon());
    let (mut prelude, system) = (Prelude::new(problem, layout, guarded), system(problem)?);
    super::physics::declare(&mut prelude, problem);
    let regrid = problem.physics.look.as_ref().map_or("", |look| {
        super::physics::declare_regrid(&mut prelude, problem, layout, look);
        REGRID
    });
    let Prelude(prelude) = prelude;
    let formulas = super::formulas::source(&problem.physics);
    // An abstract float: naga cannot fold arithmetic on f64 constants.
    Ok(format!("{head}const EPSILON = {epsilon:e};\n{prelude}\n{system}\n{formulas}\n{math}\n{KERNELS}{regrid}"))
}

/// The system's parameters and functions, and the defaults of those that it leaves out. Of its own names, the kernels
/// see only those of the contract, and of those only the ones that its description calls for.
fn system(problem: &Problem) -> Result<String> {
    let (system, names, mut parameters) = (&problem.units.system, problem.names(), Prelude::default());
    system.parameters().iter().for_each(|(name, value)| parameters.reals(&[(&name.to_uppercase(), *value)]));
    let own = format!("{}\n{}", parameters.0, system.wgsl());
    let contract: Vec<&str> = Function::all(names)
        .iter()
        .map(|function| function.name)
        .chain(["Node", "node"])
        .chain(Function::HIDDEN.into_iter().filter(|_| problem.system.is_built_in()))
        .collect();
    let (bound, private): (Vec<&str>, Vec<&str>) = declared(&own).into_iter().partition(|name| contract.contains(name));

    let has_sound_default = |name: &str| match name {
        "dissipated" | "source" | "bounded" | "density" => true,
        "symmetric" | "local" => system.terms() == 0,
        _ => false,
    };
    let needed = problem.method.functions(names).into_iter().map(|function| function.name).chain(["Node", "node"]);
    if let Some(missing) = needed.filter(|name| !has_sound_default(name)).find(|name| !bound.contains(name)) {
        return Err(Error::input(format!(
            "the WGSL of {} does not define `{missing}`, which this case needs",
            names.name
        )));
    }
    Ok(prefixed(&own, PREFIX, &private) + &superseded(files!("defaults"), &bound))
}
