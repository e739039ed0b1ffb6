//! Whole steps of the solver against the paper's equations, written separately in [`Direct`].

use subflux::math::Components;
use subflux::system::{BaerNunziato, CleaningSpeed, DivergenceTerm, Euler, GlmMhd, ShallowWater, System};

use crate::direct::{Direct, State};
use crate::support::*;

/// The equations that a case should reduce to.
#[derive(Clone, Copy, PartialEq)]
enum Equations {
    Unstaggered,
    FiniteVolume,
    /// Both of these, weighted by the case's α.
    ConvexCombination,
    /// Staggered fluxes, blended per face by the case's α and its bounds.
    Staggered,
    /// The same, starting from Löhner's indicator.
    StaggeredWithLoehner,
}

fn mhd() -> GlmMhd {
    let mut system = GlmMhd::new(5.0 / 3.0);
    system.cleaning_speed = CleaningSpeed::Fixed(1.3);
    system
}

/// Compares one step, of the size that the case's rule gives.
fn check<S: System>(system: S, draft: &Draft, equations: Equations) {
    let (case, mut simulation) = (draft.case(), draft.start(&cpu()));
    let (bounded, before) = (!case.limiter.bounds.is_empty(), simulation.fields().unwrap());
    simulation.step().unwrap();
    let (after, dt) = (simulation.fields().unwrap(), simulation.time());
    let (direct, given) = (Direct::new(system, case, &before), after.get("alpha").unwrap());

    let (start, mut alpha) = (direct.state(&before), given.to_vec());
    let expected = Direct::<S>::ssprk3(&start, |u| {
        let euler = |rate: &dyn Fn(usize) -> State<S>| (0..u.len()).map(|i| u[i] + rate(i) * dt).collect();
        match equations {
            Equations::Unstaggered => euler(&|i| direct.unstaggered(u, i)),
            Equations::FiniteVolume => euler(&|i| direct.finite_volume(u, i)),
            Equations::ConvexCombination => {
                euler(&|i| direct.unstaggered(u, i) * (1.0 - given[i]) + direct.finite_volume(u, i) * given[i])
            }
            Equations::Staggered | Equations::StaggeredWithLoehner => {
                if equations == Equations::StaggeredWithLoehner {
                    alpha = (0..u.len()).map(|i| direct.loehner(u, i)).collect();
                } else if bounded {
                    alpha.fill(0.0);
                }
                direct.blended(u, dt, &mut alpha)
            }
        }
    });

    let norm = |a: &[State<S>], b: &[State<S>]| {
        largest(a.iter().zip(b).flat_map(|(a, b)| (0..<State<S>>::LEN).map(|k| (a[k] - b[k]).get())))
    };
    let change = norm(&expected, &start);
    assert!(change > 1e-3 && change.is_finite(), "a step that changes by {change:e} shows nothing: {draft}");
    // The line search ends within 1e-10 of its root.
    let tolerance = if bounded { 1e-8 } else { 1e-11 };
    assert_within(norm(&direct.state(&after), &expected), tolerance * change, draft);
    assert_within(largest(alpha.iter().zip(given).map(|(a, b)| a - b)), 10.0 * tolerance, format!("α of {draft}"));
    if bounded {
        assert!(given.iter().any(|&alpha| 0.01 < alpha && alpha < 0.99), "no bound acts: {draft}");
    }
}

/// Checks each system on the cases that `drafts` gives for it.
fn check_systems(equations: Equations, drafts: impl Fn(Model) -> Vec<Draft>) {
    drafts(MHD).iter().for_each(|draft| check(mhd(), draft, equations));
    drafts(EULER).iter().for_each(|draft| check(Euler::new(1.4), draft, equations));
    drafts(WATER).iter().for_each(|draft| check(ShallowWater::new(1.7), draft, equations));
    drafts(TWO_PHASE).iter().for_each(|draft| check(BaerNunziato::new([3.0, 1.4], [0.8, 0.1]), draft, equations));
}

/// Random states under each operator on a curved 2D mesh.
fn every_operator(limiter: &str) -> impl Iterator<Item = Draft> {
    let draft = MHD.on(warped(&[3, 2]), Shape::Random).with("limiter", limiter).with("step", "Cfl(0.05)");
    operators().into_iter().map(move |operator| draft.with("operator", operator))
}

/// Straight and curved meshes in each of a system's dimensions, under both of the paper's operators.
fn every_mesh(model: Model, shape: Shape, limiter: &str) -> Vec<Draft> {
    let meshes = [
        (1, cuboid(&[5]), DGSEM),
        (1, warped(&[3]), FD),
        (2, cuboid(&[5, 3]), DGSEM),
        (2, cuboid(&[2, 1]), FD),
        (2, warped(&[3, 4]), DGSEM),
        (2, warped(&[1, 2]), FD),
        (3, cuboid(&[2, 3, 1]), DGSEM),
        (3, warped(&[3, 2, 2]), DGSEM),
    ];
    let meshes = meshes.into_iter().filter(|mesh| mesh.0 <= model.names.max_dimension);
    meshes
        .map(|(_, mesh, operator)| model.on(mesh, shape).with("operator", operator).with("limiter", limiter))
        .collect()
}

#[test]
fn proposition_1_holds_for_every_operator() {
    every_operator("").for_each(|draft| check(mhd(), &draft, Equations::Unstaggered));
    check(mhd(), &MHD.on(warped(&[1, 1, 2]), Shape::Random).with("operator", FD), Equations::Unstaggered);
}

#[test]
fn proposition_1_holds_for_every_system_and_mesh() {
    // With an indicator the solver has to form the staggered fluxes; without one it need not.
    for limiter in ["", "indicator: Constant(0)"] {
        check_systems(Equations::Unstaggered, |model| every_mesh(model, Shape::Random, limiter));
    }
}

#[test]
fn every_flux_is_the_one_that_the_case_names() {
    check_systems(Equations::Staggered, |model| {
        let Model { names, .. } = model;
        let symmetric = [names.volume_fluxes, &["Central"]].concat();
        let meshes = [cuboid(&[3, 2]), warped(&[3, 2])];
        let bases = meshes.map(|mesh| model.on(mesh, Shape::Random).with("limiter", RANDOM_ALPHA));
        let variants = |base: &Draft| {
            let surface = symmetric.iter().chain(names.riemann_solvers).map(|flux| base.with("surface_flux", flux));
            surface.chain(symmetric.iter().map(|flux| base.with("volume_flux", flux))).collect::<Vec<_>>()
        };
        bases.iter().flat_map(variants).collect()
    });
}

#[test]
fn proposition_1_holds_for_every_divergence_term() {
    for term in [DivergenceTerm::Brackbill, DivergenceTerm::Janhunen] {
        let (mut system, draft) = (mhd(), MHD.on(warped(&[3, 2]), Shape::Random));
        system.divergence_term = term;
        let equations = MHD.equations.replacen('(', &format!("(divergence_term: {term:?}, "), 1);
        check(system, &draft.with("equations", equations), Equations::Unstaggered);
    }
}

#[test]
fn alpha_one_is_the_finite_volume_scheme() {
    let limiter = "indicator: Constant(1)";
    every_operator(limiter).for_each(|draft| check(mhd(), &draft, Equations::FiniteVolume));
    check_systems(Equations::FiniteVolume, |model| every_mesh(model, Shape::Random, limiter));
}

#[test]
fn element_blending_is_a_convex_combination_of_the_two_schemes() {
    check_systems(Equations::ConvexCombination, |model| every_mesh(model, Shape::Random, RANDOM_ALPHA_PER_ELEMENT));
}

#[test]
fn a_subcell_face_takes_the_larger_alpha() {
    check_systems(Equations::Staggered, |model| every_mesh(model, Shape::Random, RANDOM_ALPHA));
}

#[test]
fn loehner_s_indicator_is_the_paper_s() {
    for limiter in [LOEHNER, "blending: Element, indicator: Loehner"] {
        check_systems(Equations::StaggeredWithLoehner, |model| every_mesh(model, Shape::Rough, limiter));
    }
}

#[test]
fn second_order_finite_volumes_are_those_of_the_method_s_page() {
    for slope in ["Minmod", "VanLeer", "MonotonizedCentral"] {
        check_systems(Equations::Staggered, |model| {
            let flux = model.names.riemann_solvers.first().unwrap_or(&"Rusanov");
            every_mesh(
                model,
                Shape::Random,
                &format!("{RANDOM_ALPHA}, finite_volume: SecondOrder(slope: {slope}, flux: {flux})"),
            )
        });
    }
    every_operator(&format!("{RANDOM_ALPHA}, finite_volume: SecondOrder"))
        .for_each(|draft| check(mhd(), &draft, Equations::Staggered));
    check_systems(Equations::StaggeredWithLoehner, |model| {
        every_mesh(model, Shape::Rough, &format!("{LOEHNER}, finite_volume: SecondOrder, {}", model.bounds()))
    });
}

#[test]
fn local_bounds_give_the_least_alpha_that_keeps_them() {
    check_systems(Equations::Staggered, |model| every_mesh(model, Shape::Rough, model.bounds()));
    for limiter in ["bounds: [LocalEntropyEverywhere]", "blending: Element, bounds: [LocalDensity, LocalEntropy]"] {
        let draft = MHD.on(warped(&[5, 4]), Shape::Rough).with("limiter", limiter);
        check(mhd(), &draft, Equations::Staggered);
    }
}

#[test]
fn the_line_search_finds_a_root_that_rounding_blurs() {
    // So little antidiffusion that the search's tolerance in β changes no bit of the state.
    let (dt, limiter) = (1e-12, "bounds: [LocalEntropyEverywhere]");
    let draft = EULER.on(cuboid(&[6, 6]), Shape::Random).with("limiter", limiter).with("step", format!("Fixed({dt})"));
    let draft = draft.with("end", dt);
    let start = draft.start(&cpu()).fields().unwrap();
    let (direct, mut expected) = (Direct::new(Euler::new(1.4), draft.case(), &start), vec![0.0; 36 * 16]);
    Direct::<Euler>::ssprk3(&direct.state(&start), |u| {
        expected.fill(0.0);
        direct.blended(u, dt, &mut expected)
    });
    let limited: Vec<usize> = (0..expected.len()).filter(|&i| expected[i] > 0.5).collect();
    assert!(limited.len() > 20);
    let kept = |alpha: &[f64]| limited.iter().map(|&i| 1.0 - alpha[i]).sum::<f64>();
    for options in gpus().into_iter().chain([cpu()]).filter(|options| epsilon(options) < dt) {
        let fields = draft.after(1, &options).fields().unwrap();
        assert_within(kept(fields.get("alpha").unwrap()) / kept(&expected) - 1.0, 0.02, label(&options));
    }
}

#[test]
fn positivity_gives_the_least_alpha_that_keeps_it() {
    // So near to 1, the bound acts on harmless states too.
    check_systems(Equations::Staggered, |model| every_mesh(model, Shape::Random, "bounds: [Positivity(0.998)]"));
}

#[test]
fn bounds_raise_the_indicator_s_alpha() {
    check_systems(Equations::StaggeredWithLoehner, |model| {
        vec![model.on(warped(&[4, 3]), Shape::Rough).with("limiter", format!("{LOEHNER}, {}", model.bounds()))]
    });
}
