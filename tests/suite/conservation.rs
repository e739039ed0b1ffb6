//! What the scheme conserves, and the states that it leaves alone, whatever α is.

use crate::support::*;

const ROUNDING: f64 = 2e-14;

/// Each of the paper's operators on a curved mesh in each of the system's dimensions.
fn curved(model: Model, shape: Shape) -> Vec<Draft> {
    let meshes: [(&[usize], _); 6] =
        [(&[7], DGSEM), (&[2], FD), (&[4, 3], DGSEM), (&[2, 3], FD), (&[3, 2, 3], DGSEM), (&[1, 2, 1], FD)];
    let meshes = meshes.into_iter().filter(|(elements, _)| elements.len() <= model.names.max_dimension);
    meshes.map(|(elements, operator)| model.on(warped(elements), shape).with("operator", operator)).collect()
}

/// Random plasma under each operator.
fn every_operator() -> impl Iterator<Item = Draft> {
    let draft = MHD.on(warped(&[3, 2]), Shape::Random).with("step", "Cfl(0.05)");
    operators().into_iter().map(move |operator| draft.with("operator", operator))
}

/// A random α under the first-order and the second-order FV scheme.
fn random_blends(draft: &Draft) -> [Draft; 2] {
    [draft.with("limiter", RANDOM_ALPHA), draft.with("limiter", format!("{RANDOM_ALPHA}, finite_volume: SecondOrder"))]
}

#[track_caller]
fn assert_conserved(draft: &Draft, columns: &[&str]) {
    assert_within(largest(drift(draft, 5, columns)), ROUNDING, format!("{columns:?} of {draft}"));
}

/// These primitive variables must keep their initial values at every node.
#[track_caller]
fn assert_steady(draft: &Draft, names: &[&str], options: &subflux::Options) {
    let mut simulation = draft.start(options);
    let before = simulation.fields().unwrap();
    (0..10).for_each(|_| simulation.step().unwrap());
    let after = simulation.fields().unwrap();
    let change = largest(names.iter().map(|name| distance_in(name, &before, &after)));
    assert_within(change, 200.0 * epsilon(options), format!("{}: {draft}", label(options)));
}

#[test]
fn mass_is_conserved_under_a_random_alpha() {
    for draft in every_operator().chain(curved(MHD, Shape::Random)).chain(curved(WATER, Shape::Random)) {
        random_blends(&draft).iter().for_each(|draft| assert_conserved(draft, &["mass"]));
    }
    for draft in curved(TWO_PHASE, Shape::Random).iter().flat_map(random_blends) {
        assert_conserved(&draft, &["mass_a", "mass_b"]);
    }
}

#[test]
fn a_gas_conserves_everything_under_any_limiter() {
    for draft in curved(EULER, Shape::Rough) {
        for draft in random_blends(&draft).into_iter().chain([draft.with("limiter", ALL_BOUNDS)]) {
            assert_conserved(&draft, EULER.names.conserved);
            assert_conserved(&draft.with("surface_flux", "Hllc"), EULER.names.conserved);
        }
    }
}

#[test]
fn walls_let_no_mass_or_energy_through() {
    let cylinder = EULER.on(r#"File("builtin:cylinder.msh")"#, Shape::Front).with("operator", "Dgsem(degree: 2)");
    let cylinder = cylinder.with("boundaries", r#""inflow": Wall, "outflow": Wall, "sides": Wall, "cylinder": Wall"#);
    // That domain has an area of 140.
    assert_within(
        largest(drift(&cylinder.with("limiter", LOEHNER), 5, &["mass", "energy"])),
        140.0 * ROUNDING,
        cylinder,
    );
    let draft = EULER.on(warped(&[3, 2, 2]), Shape::Rough).with("boundaries", all_sides(3, "Wall"));
    assert_conserved(&draft.with("limiter", ALL_BOUNDS), &["mass", "energy"]);
}

/// The change in entropy over a step so short that the integrator adds none.
fn entropy_change(draft: &Draft) -> f64 {
    drift(&draft.with("integrator", "Lsrk54").with("step", "Cfl(1e-3)"), 1, &["entropy"])[0]
}

#[test]
fn entropy_is_conserved_by_the_entropy_conservative_fluxes_and_falls_with_rusanov() {
    let systems =
        MODELS.into_iter().flat_map(|model| curved(model, Shape::Random).into_iter().map(move |d| (model, d)));
    for (model, draft) in every_operator().map(|draft| (MHD, draft)).chain(systems) {
        for flux in model.names.volume_fluxes {
            let draft = draft.with("volume_flux", flux);
            assert_within(entropy_change(&draft.with("surface_flux", flux)), ROUNDING, format!("{flux}: {draft}"));
            assert!(entropy_change(&draft) < -1e-8, "{draft}");
        }
        let central = draft.with("volume_flux", "Central").with("surface_flux", "Central");
        assert!(entropy_change(&central).abs() > 1e-11, "the test cannot tell the fluxes apart: {central}");
    }
}

#[test]
fn element_blending_is_entropy_stable() {
    for (model, operator) in MODELS.into_iter().flat_map(|model| [(model, DGSEM), (model, FD)]) {
        let draft = model.on(cuboid(&[3, 2]), Shape::Random).with("operator", operator);
        let blended = draft.with("limiter", RANDOM_ALPHA_PER_ELEMENT);
        assert_within(entropy_change(&blended.with("surface_flux", model.names.volume_fluxes[0])), ROUNDING, &blended);
        assert!(entropy_change(&blended) < entropy_change(&draft), "{blended}");
    }
}

#[test]
fn each_divergence_term_spares_its_own_variables() {
    let groups: [&[&str]; 3] = [&["momentum1", "momentum2", "momentum3"], &["energy"], &["B1", "B2", "B3"]];
    for (term, spared) in
        [("Powell", [false; 3]), ("Brackbill", [false, true, true]), ("Janhunen", [true, true, false])]
    {
        // Without cleaning ψ stays zero, and so does its own non-conservative term.
        let equations = format!("GlmMhd(gamma: 1.4, cleaning_speed: Fixed(0), divergence_term: {term})");
        let draft = Draft::new(&equations, warped(&[4, 3])).with("initial", MHD.state(Shape::Random, &[("psi", "0")]));
        for (columns, spared) in groups.into_iter().zip(spared) {
            let moved = largest(drift(&draft.with("limiter", RANDOM_ALPHA), 5, columns));
            assert!(if spared { moved < ROUNDING } else { moved > 1e-6 }, "{term} moves {columns:?} by {moved:e}");
        }
        let equations = equations.replace("Fixed(0)", "Fixed(1)");
        let draft = MHD.on(warped(&[4, 3]), Shape::Random).with("equations", equations);
        assert_within(entropy_change(&draft.with("surface_flux", "HindenlangGassner")), ROUNDING, term);
    }
}

#[test]
fn a_uniform_state_on_a_curved_mesh_stays_uniform_under_a_random_alpha() {
    for model in MODELS {
        for draft in curved(model, Shape::Uniform).iter().flat_map(random_blends) {
            cpus().iter().for_each(|options| assert_steady(&draft, model.names.primitive, options));
        }
    }
    let draft = MHD.on(warped(&[3, 2, 2]), Shape::Uniform).with("limiter", RANDOM_ALPHA);
    assert_steady(&draft.with("surface_flux", "Hlld"), MHD.names.primitive, &cpu());
    assert_steady(&draft, MHD.names.primitive, &gpu());
}

#[test]
fn bounds_leave_a_uniform_state_unlimited() {
    for model in MODELS {
        for options in cpus() {
            let draft = model.on(warped(&[4, 3]), Shape::Uniform).with("limiter", model.bounds());
            let mean_alpha = draft.after(3, &options).diagnostics().unwrap().get("mean_alpha");
            assert_eq!(mean_alpha, Some(0.0), "{}: {draft}", label(&options));
        }
    }
}

#[test]
fn a_magnetised_gas_at_rest_between_walls_stays_at_rest() {
    let at_rest = |normal: &[&'static str]| {
        let zeros: Vec<_> = ["v1", "v2", "v3"].iter().chain(normal).map(|&name| (name, "0")).collect();
        MHD.state(Shape::Uniform, &zeros)
    };
    let channels = curved(MHD, Shape::Uniform).into_iter();
    let channels =
        channels.map(|draft| draft.with("initial", at_rest(&["B1"])).with("boundaries", all_sides(1, "Wall")));
    let cylinder = Draft::new(MHD.equations, r#"File("builtin:cylinder.msh")"#)
        .with("initial", at_rest(&["B1", "B2"]))
        .with("boundaries", r#""inflow": Wall, "outflow": Wall, "sides": Wall, "cylinder": Wall"#);
    for draft in channels.chain([cylinder]) {
        assert_steady(&draft.with("limiter", RANDOM_ALPHA), MHD.names.primitive, &cpu());
    }
}

#[test]
fn a_lake_over_a_rough_bottom_stays_at_rest_under_a_random_alpha() {
    let bottom = "if(x + y < 0.7, 1.2, 0.1) + 0.5 * sin(1e4 * (x + 3*y))^2";
    let lake = format!(r#""H": 2, "b": "{bottom}""#);
    let drafts = curved(WATER, Shape::Uniform).into_iter().map(|draft| draft.with("initial", &lake));
    for draft in drafts.flat_map(|draft| [draft.with("boundaries", all_sides(1, "Wall")), draft]) {
        let limited = random_blends(&draft).into_iter().chain([draft.with("limiter", WATER.bounds())]);
        limited
            .for_each(|draft| cpus().iter().for_each(|options| assert_steady(&draft, WATER.names.primitive, options)));
    }
    let draft = Draft::new(WATER.equations, warped(&[4, 3])).with("initial", lake).with("limiter", RANDOM_ALPHA);
    assert_steady(&draft, WATER.names.primitive, &gpu());
}

#[test]
fn water_over_a_flat_bottom_conserves_momentum_under_a_random_alpha() {
    for draft in curved(WATER, Shape::Random).iter().flat_map(random_blends) {
        assert_conserved(&draft.with("initial", WATER.state(Shape::Random, &[("b", "0.4")])), WATER.names.conserved);
    }
}

#[test]
fn uniform_pressure_and_velocity_stay_uniform_across_a_jump_in_phi() {
    let state = r#""phi": "if(sin(2*pi*(x + y + z)) > 0.3, 0.9, 0.2)", "rho_a": 3, "rho_b": 0.5, "p_a": 1, "p_b": 1,
        "v1_a": 0.4, "v2_a": -0.3, "v3_a": 0.2, "v1_b": 0.4, "v2_b": -0.3, "v3_b": 0.2"#;
    let drafts = curved(TWO_PHASE, Shape::Uniform).into_iter().map(|draft| draft.with("initial", state));
    for draft in drafts.flat_map(|draft| random_blends(&draft)) {
        assert_steady(&draft, &TWO_PHASE.names.primitive[1..], &cpu());
        let [before, after] = [0, 10].map(|steps| draft.after(steps, &cpu()).fields().unwrap());
        assert!(distance_in("phi", &before, &after) > 0.05, "the jump does not move: {draft}");
    }
}

#[test]
fn two_phases_conserve_their_total_momentum_and_energy() {
    let totals = ["momentum1_a+momentum1_b", "momentum2_a+momentum2_b", "momentum3_a+momentum3_b", "energy_a+energy_b"];
    let blends = |draft: &Draft| [RANDOM_ALPHA_PER_ELEMENT, RANDOM_ALPHA].map(|limiter| draft.with("limiter", limiter));
    for draft in curved(TWO_PHASE, Shape::Random).iter().flat_map(blends) {
        assert_conserved(&draft, &totals);
        assert!(drift(&draft, 5, &["momentum1_a"])[0].abs() > 1e-7, "the phases exchange nothing: {draft}");
    }
}

#[test]
fn rounding_errors_do_not_grow_at_outflow_boundaries() {
    let at_rest = MHD.state(Shape::Uniform, &[("v1", "0"), ("v2", "0"), ("v3", "0"), ("psi", "0")]);
    let draft =
        Draft::new(MHD.equations, cuboid(&[3])).with("boundaries", all_sides(1, "Outflow")).with("step", "Auto");
    for state in [at_rest, MHD.state(Shape::Uniform, &[])] {
        for (operator, limiter) in [(DGSEM, LOEHNER), (FD, ALL_BOUNDS)] {
            let draft = draft.with("initial", &state).with("operator", operator).with("limiter", limiter);
            for options in cpus_and_gpu() {
                let mut simulation = draft.start(&options);
                let before = simulation.fields().unwrap();
                (0..1000).for_each(|_| simulation.step().unwrap_or_else(|error| panic!("{error}\n{draft}")));
                let after = simulation.fields().unwrap();
                assert_within(
                    distance(&before, &after),
                    1e3 * epsilon(&options),
                    format!("{}: {draft}", label(&options)),
                );
            }
        }
    }
}
