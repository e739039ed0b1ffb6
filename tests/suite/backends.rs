//! The GPU against the CPU, by the maximum norm: after one substep, one step and a run.

use subflux::{BackendChoice, Options, Simulation};

use crate::shuffled::write_shuffled_box;
use crate::support::*;

const STEPS: usize = 12;

#[track_caller]
fn assert_agree(a: &mut Simulation, b: &mut Simulation, tolerance: f64, context: &str) {
    let (fields, other) = (a.fields().unwrap(), b.fields().unwrap());
    assert_within(distance(&fields, &other), tolerance, context);
    // α is a quotient of differences, in which rounding weighs more.
    assert_within(distance_in("alpha", &fields, &other), (1e3 * tolerance).min(2e-3), format!("α {context}"));
    for ((name, a), (_, b)) in a.diagnostics().unwrap().iter().zip(b.diagnostics().unwrap().iter()) {
        let size = if name == "t" || name == "dt" { a } else { a.abs().max(1.0) };
        assert_within(a - b, 10.0 * tolerance * size, format!("{name} {context}"));
    }
}

fn compare_on(gpu: &Options, draft: &Draft) {
    let cpu = options(BackendChoice::Cpu, gpu.precision.unwrap());
    let (mut both, tolerance) = ([draft.start(&cpu), draft.start(gpu)], step_tolerance(draft, gpu));
    let mut advance = |what: &str, tolerance: f64, action: &dyn Fn(&mut Simulation) -> subflux::Result<()>| {
        both.iter_mut().for_each(|simulation| action(simulation).unwrap_or_else(|error| panic!("{error}\n{draft}")));
        let [a, b] = &mut both;
        assert_agree(a, b, tolerance, &format!("after {what} in {}: {draft}", a.precision()));
    };
    advance("no step", 10.0 * epsilon(gpu), &|_| Ok(()));
    if epsilon(gpu) < 1e-10 {
        // All stages of so short a step see nearly the same state, so it is one forward-Euler substep.
        advance("a substep", tolerance, &|simulation| simulation.advance_to(1e-6));
    }
    advance("a step", tolerance, &Simulation::step);
    // Steps in a batch, and a last one that is shortened. A case that starts on a switch crosses it in steps of no account.
    let dt = (1..).map(|steps| draft.after(steps, &cpu).time()).find(|&time| time > 1e-12).unwrap();
    advance("a run", 5.0 * tolerance, &|simulation| simulation.advance_to((STEPS as f64 + 0.5) * dt));
}

/// Compares in each precision that the adapter has.
pub fn compare(draft: Draft) {
    gpus().iter().for_each(|gpu| compare_on(gpu, &draft));
}

/// Compares in the best precision that the adapter has. Shaders take seconds to compile on a software adapter.
pub fn compare_once(draft: Draft) {
    compare_on(&gpus()[0], &draft);
}

fn scheme(model: Model, mesh: String, operator: &str, limiter: &str) -> Draft {
    model.on(mesh, Shape::Rough).with("operator", operator).with("limiter", limiter)
}

/// All four conditions on the sides of a 2D or 3D box, two of them changing in time.
fn with_boundaries(draft: Draft, model: Model, dimension: usize) -> Draft {
    let state = |speed: &str| {
        format!("State({{{}}})", model.state(Shape::Front, &[]).replace("*y", &format!("*(y + {speed}*t)")))
    };
    let z = if dimension == 3 { r#""z_min": Outflow, "z_max": Wall"# } else { "" };
    let sides = format!(r#""x_min": {}, "x_max": Outflow, "y_min": Wall, "y_max": Exact, {z}"#, state("3"));
    draft.with("boundaries", sides).with("exact", state("-2"))
}

#[test]
fn mhd_with_dgsem_and_loehner() {
    compare(scheme(MHD, cuboid(&[9, 7]), DGSEM, LOEHNER).with("equations", r#"GlmMhd(gamma: "5/3")"#));
}

#[test]
fn mhd_with_finite_differences_and_bounds() {
    compare(scheme(MHD, cuboid(&[3, 2]), FD, ALL_BOUNDS).with("step", "Fixed(2e-4)"));
}

#[test]
fn mhd_in_1d_at_degree_15_with_derigs_s_flux_and_no_limiter() {
    let draft = scheme(MHD, warped(&[5]), "Dgsem(degree: 15)", "").with("volume_flux", "Derigs");
    let draft = draft.with("equations", "GlmMhd(gamma: 1.4, divergence_term: Brackbill, damping: 5)");
    compare_once(draft.with("integrator", "Lsrk54").with("boundaries", r#""x_min": Wall, "x_max": Outflow"#));
}

/// With an odd and an even number of nodes, and a last tile that is partly empty.
#[test]
fn high_degrees_whose_nodes_share_their_pairs() {
    compare(scheme(MHD, cuboid(&[3, 3]), "Dgsem(degree: 7)", LOEHNER));
    compare_once(scheme(EULER, warped(&[3, 1]), "Dgsem(degree: 6)", ALL_BOUNDS));
}

#[test]
fn mhd_in_curved_3d_with_boundaries_and_bounds() {
    compare(with_boundaries(scheme(MHD, warped(&[3, 2, 2]), DGSEM, ALL_BOUNDS), MHD, 3));
}

#[test]
fn mhd_in_3d_at_degree_7_with_element_blending() {
    let draft = scheme(MHD, cuboid(&[1, 2, 2]), "Dgsem(degree: 7)", "blending: Element, indicator: Loehner");
    compare_on(&gpu(), &draft.with("equations", "GlmMhd(gamma: 1.4, divergence_term: Janhunen)"));
}

#[test]
fn mhd_in_curved_3d_with_finite_differences() {
    compare_once(scheme(MHD, warped(&[2, 1, 1]), FD, RANDOM_ALPHA).with("integrator", "Ssprk43"));
}

#[test]
fn mhd_on_large_blocks_with_the_sharp_options() {
    let limiter = "indicator: Sharp, finite_volume: SecondOrder(slope: VanLeer, flux: Hlld)";
    compare(scheme(MHD, cuboid(&[2, 1]), "SbpFd(order: 4, nodes: 67)", limiter).with("surface_flux", "Hlld"));
}

#[test]
fn mhd_with_second_order_bounds_and_the_gate() {
    let limiter = format!("{LOEHNER}, finite_volume: SecondOrder(slope: Minmod), {ALL_BOUNDS}, smoothness_gate: 0.03");
    compare_once(scheme(MHD, warped(&[5, 4]), DGSEM, &limiter).with("integrator", "Ssprk43"));
}

#[test]
fn mhd_on_unstructured_hexahedra() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("box.msh");
    write_shuffled_box(&path, &[3, 3, 2], 1);
    let limiter = "indicator: Loehner, bounds: [LocalDensity]";
    compare_on(&gpu(), &with_boundaries(scheme(MHD, format!("File({path:?})"), "Dgsem(degree: 2)", limiter), MHD, 3));
}

#[test]
fn euler_at_degree_1_on_unstructured_quadrilaterals() {
    let draft =
        scheme(EULER, r#"File("builtin:cylinder.msh")"#.into(), "Dgsem(degree: 1)", "bounds: [LocalEntropyEverywhere]");
    let inflow = format!("State({{{}}})", EULER.state(Shape::Uniform, &[]));
    compare_once(
        draft.with("boundaries", format!(r#""inflow": {inflow}, "outflow": Outflow, "sides": Wall, "cylinder": Wall"#)),
    );
}

#[test]
fn euler_at_degree_15_with_hllc() {
    let limiter = "indicator: Sharp, finite_volume: SecondOrder(slope: MonotonizedCentral)";
    compare_on(&gpu(), &scheme(EULER, warped(&[2, 3]), "Dgsem(degree: 15)", limiter).with("surface_flux", "Hllc"));
}

#[test]
fn euler_in_3d_with_hllc_along_strong_jumps() {
    let limiter = "indicator: Sharp, finite_volume: SecondOrder, bounds: [Positivity(0.1)]";
    let draft = EULER.on(warped(&[2, 2, 1]), Shape::Random).with("limiter", limiter).with("surface_flux", "Hllc");
    compare_once(with_boundaries(draft, EULER, 3));
}

#[test]
fn euler_on_one_long_block_with_gated_bounds() {
    let limiter = "bounds: [LocalDensity, Positivity(0.998)], smoothness_gate: 0.02";
    compare(scheme(EULER, cuboid(&[1]), "SbpFd(order: 2, nodes: 700)", limiter).with("volume_flux", "Central"));
}

#[test]
fn shallow_water_with_third_order_differences_and_boundaries() {
    let draft = scheme(WATER, warped(&[3, 2]), "SbpFd(order: 3, nodes: 13)", LOEHNER).with("integrator", "Lsrk54");
    compare(with_boundaries(draft, WATER, 2));
}

#[test]
fn shallow_water_on_large_blocks_with_element_bounds() {
    let limiter = format!("blending: Element, {}", WATER.bounds());
    compare_once(scheme(WATER, cuboid(&[1, 2]), "SbpFd(order: 3, nodes: 64)", &limiter));
    compare_on(&gpu(), &scheme(WATER, cuboid(&[20]), DGSEM, &limiter));
}

#[test]
fn two_phases_with_bounds_and_boundaries() {
    let limiter = "bounds: [LocalDensity, Positivity(0.998)]";
    compare(with_boundaries(scheme(TWO_PHASE, warped(&[4, 3]), DGSEM, limiter), TWO_PHASE, 2));
}

#[test]
fn two_phases_in_3d_with_second_order_differences() {
    let draft = scheme(TWO_PHASE, cuboid(&[3, 2, 2]), "SbpFd(order: 2, nodes: 3)", RANDOM_ALPHA_PER_ELEMENT);
    compare_on(&gpu(), &draft.with("surface_flux", "Ranocha"));
}

/// Every addition but balanced gravity, for a gas or with `more` diffusivities for MHD.
fn with_physics(draft: Draft, more: &str) -> Draft {
    let physics = format!(
        r#"scalars: {{"dye": "0.5 + 0.4*sin(9*x + 7*y + 5*z)", "ink": "random(1)"}}, gravity: Acceleration([0.3, "-x - t", 0.1]),
        sources: {{"mass": "0.1 * sin(6*x - 9*t)", "energy": "-0.1 * p^1.5 * dye", "ink": "rho * exp(-dye)"}},
        impose: {{"v3": "min(v3, 0.2 + t)"}}, diffusion: (viscosity: "0.003 * sqrt(p/rho)", conductivity: "0.002 * (1 + y)", {more}),"#
    );
    draft.with("physics", physics).with("step", "Fixed(2e-4)")
}

#[test]
fn mhd_with_every_addition_and_bounds_on_a_curved_mesh() {
    let built =
        r#"State({"rho": "rho", "v1": "-v1", "v2": "v2 * nx", "p": "1 + t", "B1": 0.2, "B2": "B2", "dye": "ink"})"#;
    let sides = format!(
        r#""x_min": Outflow, "x_max": {built}, "y_min": NoSlip(velocity: ["x + t", 0, 1], temperature: 1), "y_max": Wall"#
    );
    compare(
        with_physics(scheme(MHD, warped(&[4, 3]), DGSEM, ALL_BOUNDS), "resistivity: 0.004").with("boundaries", sides),
    );
}

#[test]
fn euler_with_every_addition_in_3d_and_on_large_blocks() {
    let cube = with_physics(scheme(EULER, cuboid(&[2, 3, 2]), DGSEM, LOEHNER), "").with("integrator", "Lsrk54");
    compare_on(&gpu(), &cube.with("boundaries", r#""z_min": NoSlip, "z_max": Outflow"#));
    // Here the additions set the step.
    compare_once(
        with_physics(scheme(EULER, cuboid(&[1, 1]), "SbpFd(order: 4, nodes: 37)", ""), "").with("step", "Auto"),
    );
}

#[test]
fn with_balanced_gravity_far_from_its_atmosphere() {
    let gravity = r#"gravity: Balanced(rho: "exp(1 - 2*y)", p: "3 - 2*y + x"), scalars: {"dye": "x * y"},"#;
    let second_order = format!("{LOEHNER}, finite_volume: SecondOrder, {ALL_BOUNDS}");
    for (mesh, limiter, flux) in [(cuboid(&[3, 4]), LOEHNER, "Rusanov"), (warped(&[3, 3]), &second_order, "Hlld")] {
        let draft = scheme(MHD, mesh, DGSEM, limiter).with("surface_flux", flux).with("physics", gravity);
        compare_once(draft.with("boundaries", all_sides(2, "Outflow")));
    }
}

#[test]
fn the_vortex_after_its_shocks_have_formed() {
    let case =
        subflux::Case::load("paper/vortex-dgsem-loehner-subcell", &["mesh.elements=[8,8]", "time.step=Cfl(0.3)"]);
    let run = |options: &Options| {
        let mut simulation = Simulation::new(case.as_ref().unwrap(), options).unwrap();
        simulation.advance_to(0.4).unwrap();
        // So that `dt` is the rule's, and not the small difference of two times.
        simulation.step().unwrap();
        simulation
    };
    for gpu in gpus() {
        assert_agree(&mut run(&cpu()), &mut run(&gpu), 1e3 * epsilon(&gpu), &label(&gpu));
    }
}

/// All other tests keep to the default limits, under which this window does not fit.
#[test]
fn with_the_adapter_s_own_limits() {
    let mut own = gpu();
    own.default_limits = false;
    compare_on(&own, &scheme(MHD, cuboid(&[3, 3, 2]), DGSEM, LOEHNER));
}

#[test]
fn several_partitions_give_the_result_of_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("box.msh");
    write_shuffled_box(&path, &[3, 2, 3], 2);
    let drafts = [
        (scheme(MHD, cuboid(&[7, 5]), DGSEM, ALL_BOUNDS).with("equations", "GlmMhd(gamma: 1.4)"), 150),
        (with_boundaries(scheme(EULER, format!("File({path:?})"), "Dgsem(degree: 2)", LOEHNER), EULER, 3), 120),
        (scheme(WATER, warped(&[3, 1]), FD, RANDOM_ALPHA).with("integrator", "Lsrk54"), 169),
        (
            with_physics(scheme(EULER, cuboid(&[5, 4]), DGSEM, ALL_BOUNDS), "")
                .with("boundaries", all_sides(2, "NoSlip")),
            100,
        ),
    ];
    for (draft, nodes) in drafts {
        let mut split = gpu();
        split.partition_nodes = Some(nodes);
        let [mut one, mut several] = [gpu(), split].map(|options| draft.after(STEPS, &options));
        assert!(several.nodes() >= 3 * nodes);
        assert_agree(&mut one, &mut several, 4.0 * epsilon(&gpu()), &draft.to_string());
    }
}
