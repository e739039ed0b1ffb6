//! `setting: Shocks`, and a resolution in nodes.

use subflux::case::{Mesh, Operator};
use subflux::{Case, Simulation};

use crate::backends::{compare, compare_once};
use crate::command_support::{Scratch, assert_says};
use crate::support::*;

pub fn scheme(case: &Case) -> String {
    format!("{:?}", (&case.scheme, &case.limiter, case.time.step, case.time.integrator))
}

fn resolution(name: &str, overrides: &[&str]) -> (Vec<usize>, Operator) {
    let case = Case::load(name, overrides).unwrap();
    let Mesh::Box { elements, .. } = case.mesh else { panic!("not a box") };
    (elements, case.scheme.operator)
}

#[test]
fn the_name_stands_for_its_fields_with_each_system_s_own_solver() {
    for (model, flux) in MODELS.into_iter().zip(["Hlld", "Hllc", "Rusanov", "Rusanov"]) {
        let draft = model.on(cuboid(&[2, 2]), Shape::Front);
        let named = draft.case().overridden(&["setting=Shocks", "scheme.operator.nodes=20"]).unwrap();
        assert_eq!(scheme(&named), scheme(&for_shocks(&draft, 20).case()));
        assert_says(&named.to_ron(), &format!("flux: {flux})"));
    }
}

#[test]
fn a_file_s_own_fields_refine_the_setting() {
    let text = r#"(equations: Euler(1.4), mesh: Box(min: [0], max: [1], nodes: [30]), initial: { "rho": 1, "p": 1 },
        scheme: (operator: SbpFd(order: 4, nodes: 15)), limiter: (fallback: None), setting: Shocks, time: (end: 1, step: Auto))"#;
    let refined = scheme(&Case::parse(text).unwrap());
    for part in ["order: 4, nodes: 15", "Central", "Contrast", "fallback: []", "Auto, Ssprk43"] {
        assert_says(&refined, part);
    }
}

#[test]
fn nodes_become_elements_and_a_size_of_block() {
    let blocks = |nodes| Operator::SbpFd { order: 3, nodes };
    assert_eq!(resolution("orszag-tang-fast", &[]), (vec![4, 4], blocks(52)));
    assert_eq!(resolution("orszag-tang-fast", &["mesh.nodes=[512,512]"]), (vec![8, 8], blocks(64)));
    assert_eq!(resolution("orszag-tang-fast", &["scheme.operator.nodes=100"]), (vec![3, 3], blocks(100)));
    assert_eq!(resolution("orszag-tang-fast", &["mesh.elements=[1,2]"]), (vec![1, 2], blocks(52)));
    assert_eq!(resolution("orszag-tang", &["mesh.nodes=[100,30]"]), (vec![25, 8], Operator::Dgsem { degree: 3 }));
}

#[test]
fn mistakes_are_refused_with_their_place() {
    for (name, change, reason) in [
        ("rotor", "setting=Shocks", "through `setting: Shocks`: scheme.operator: finite differences need the size"),
        ("rotor", "setting=Shock", "did you mean `Shocks`"),
        ("rotor", "mesh.nodes=[100]", "mesh.nodes: needs 2 positive counts"),
        ("rotor", "mesh.nodes=[100,0]", "mesh.nodes: needs 2 positive counts"),
        ("rotor", "mesh=Box(min: [0], max: [1], nodes: [8], elements: [2])", "not both"),
        ("rotor", "limiter.indicator=Contrast(1.5)", "least: must be from 0 to 1"),
        ("orszag-tang-fast", "setting=None", "override `scheme`"),
        ("orszag-tang-fast", "scheme.operator.nodes=0", "nodes"),
    ] {
        assert_says(&Case::load(name, &[change]).unwrap_err().to_string(), reason);
    }
}

/// The limit is Athena++'s own error on 256² cells.
#[test]
fn the_vortex_is_as_accurate_as_athena_s_over_the_whole_field() {
    let scratch = Scratch::new();
    scratch.write("rows.csv", include_str!("../../cases/reference/orszag-tang-athena-rows.csv"));
    scratch.ok("run orszag-tang-fast --backend cpu --threads 1 --precision f32 --set output.formats=[]");
    let report = scratch.ok("plot runs/orszag-tang-fast --reference rows.csv").out;
    assert_within(report.split_whitespace().last().unwrap().parse().unwrap(), 0.0196, &report);
}

#[test]
fn brio_and_wu_s_plateaus_are_level() {
    for setting in ["setting=General", "setting=Shocks"] {
        let case = Case::load("brio-wu", &[setting, "mesh.nodes=[480]"]).unwrap();
        let mut simulation = Simulation::new(&case, &cpu()).unwrap();
        simulation.advance_to(case.time.end).unwrap();
        let fields = simulation.fields().unwrap();
        for (name, from, to) in
            [("rho", 0.5, 0.54), ("rho", 0.59, 0.625), ("rho", 0.66, 0.8), ("B2", 0.5, 0.625), ("B2", 0.66, 0.8)]
        {
            let values = values_where(&fields, name, |[x, ..]| from < x && x < to);
            let (most, least) = (largest(values.iter().copied()), minimum(values.iter().map(|value| value.abs())));
            assert_within((most - least) / (most + least), 0.005, format!("{name} from {from}, {setting}"));
        }
    }
}

/// The step is nearest to its limit at the corners of blocks, in a fluid at rest.
#[test]
fn noise_does_not_grow() {
    for (model, calm) in [
        (MHD, r#""rho": 1, "p": 1, "B1": 30"#),
        (EULER, r#""rho": 1, "p": 1"#),
        (WATER, r#""H": 1"#),
        (TWO_PHASE, r#""phi": 0.5, "rho_a": 1, "rho_b": 1, "p_a": 1, "p_b": 1"#),
    ] {
        let velocity = model.names.primitive.iter().find(|name| name.starts_with("v1")).unwrap();
        let draft = Draft::new(model.equations, cuboid(&[1, 1]));
        let draft = for_shocks(&draft.with("initial", format!(r#"{calm}, "{velocity}": "1e-8 * random(1)""#)), 64);
        let fields = draft.with("end", 1e3).after(300, &cpu()).fields().unwrap();
        assert_within(deviation(fields.get(velocity).unwrap(), 0.0), 1e-8, &draft);
    }
}

/// It has no extremum, which the slopes would clip.
#[test]
fn a_smooth_front_converges_at_second_order() {
    let wave = r#""rho": "1 + 0.2 * tanh(5 * (x + y - 1.5*t - 0.8))", "v1": 1, "v2": 0.5, "p": 1"#;
    let [coarse, fine] = [2, 4].map(|blocks| {
        let draft = Draft::new(EULER.equations, cuboid(&[blocks, blocks])).with("initial", wave);
        for_shocks(&draft.with("exact", "Initial").with("boundaries", all_sides(2, "Exact")).with("end", 0.3), 20)
    });
    let order = observed_order(&coarse, &fine);
    assert!(order > 2.0, "{order}");
}

#[test]
fn the_gpu_agrees_with_the_cpu() {
    compare(for_shocks(&MHD.on(cuboid(&[2, 1]), Shape::Rough), 21));
    compare_once(for_shocks(&WATER.on(warped(&[1, 2]), Shape::Rough), 13));
    let elements = for_shocks(&EULER.on(warped(&[2, 2, 3]), Shape::Rough), 9).with("operator", DGSEM);
    compare_once(elements.with("step", "Auto"));
}
