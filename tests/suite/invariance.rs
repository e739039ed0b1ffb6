//! Changes of numbering, dimension, units and hardware that must not change the solution.

use std::collections::HashMap;

use subflux::{Case, Fields, Options, Simulation};

use crate::shuffled::write_shuffled_box;
use crate::support::*;

/// What tells a node from the coincident ones of other elements: its position and its element's centre, after `map`.
fn places(fields: &Fields, element_nodes: usize, map: impl Fn([f64; 3]) -> [f64; 3]) -> Vec<[[i64; 3]; 2]> {
    let round = |x: [f64; 3]| map(x).map(|x| (x * 1e6).round() as i64);
    let element = |nodes: &[[f64; 3]]| {
        let centre = round([0, 1, 2].map(|d| nodes[0][d].midpoint(nodes[element_nodes - 1][d])));
        nodes.iter().map(|&x| [centre, round(x)]).collect::<Vec<_>>()
    };
    fields.positions().chunks(element_nodes).flat_map(element).collect()
}

/// The largest difference in these fields between each node of `a` and the node of `b` that `map` takes it to.
fn mapped_distance(
    names: &[&str],
    (a, a_nodes): (&Fields, usize),
    (b, b_nodes): (&Fields, usize),
    map: impl Fn([f64; 3]) -> [f64; 3],
) -> f64 {
    let index: HashMap<_, _> = places(b, b_nodes, |x| x).into_iter().zip(0..).collect();
    let partners: Vec<usize> = places(a, a_nodes, map).iter().map(|place| index[place]).collect();
    let columns = names.iter().map(|name| (a.get(name).unwrap(), b.get(name).unwrap()));
    largest(columns.flat_map(|(a, b)| a.iter().zip(&partners).map(|(a, &partner)| a - b[partner])))
}

#[test]
fn a_renumbered_and_rotated_box_gives_the_box_s_result() {
    let folder = tempfile::tempdir().unwrap();
    let meshes: [(&[usize], _, usize); 4] =
        [(&[5, 4], DGSEM, 4), (&[3, 2], FD, 13), (&[4, 3, 3], DGSEM, 4), (&[2, 1, 2], FD, 13)];
    for (seed, (elements, operator, nodes)) in (0..).zip(meshes) {
        let (path, nodes) = (folder.path().join(format!("{seed}.msh")), nodes.pow(elements.len() as u32));
        write_shuffled_box(&path, elements, seed);
        let inflow = format!(r#""x_min": State({{{}}})"#, MHD.state(Shape::Uniform, &[]));
        let boundaries = all_sides(elements.len(), "Wall").replace(r#""x_min": Wall"#, &inflow);
        let boundaries = boundaries.replace(r#""y_max": Wall"#, r#""y_max": Outflow"#);
        let second_order = format!("{LOEHNER}, finite_volume: SecondOrder(flux: Hlld)");
        // The line search ends within 1e-10 of its root.
        for (limiter, tolerance) in [(LOEHNER, 1e-12), (&second_order, 1e-12), (ALL_BOUNDS, 1e-9)] {
            let draft = MHD.on(cuboid(elements), Shape::Front).with("operator", operator).with("limiter", limiter);
            let draft = draft.with("boundaries", &boundaries);
            let [ordered, shuffled] = [&draft, &draft.with("mesh", format!("File({path:?})"))]
                .map(|draft| draft.after(5, &cpu()).fields().unwrap());
            assert_within(
                mapped_distance(MHD.names.primitive, (&shuffled, nodes), (&ordered, nodes), |x| x),
                tolerance,
                &draft,
            );
        }
    }
}

#[test]
fn a_symmetric_blast_stays_symmetric() {
    let blast = r#""rho": 1, "p": "0.1 + 5 * (1 - tanh((r - 0.15) / 0.02))", "B1": 0.7, "B2": 0.7"#;
    let meshes: [(&[usize], _, usize); 3] = [(&[8, 8], DGSEM, 16), (&[3, 3], FD, 169), (&[4, 4, 4], DGSEM, 64)];
    for (elements, operator, nodes) in meshes {
        let depth = if elements.len() == 3 { 1.0 } else { 0.0 };
        let draft = Draft::new(MHD.equations, cuboid(elements))
            .with("define", format!(r#""r": "sqrt((x - 0.5)^2 + (y - 0.5)^2 + (z - {depth}/2)^2)""#))
            .with("initial", blast)
            .with("operator", operator)
            .with("limiter", format!("{LOEHNER}, bounds: [Positivity(0.1)]"))
            .with("step", "Cfl(0.15)")
            .with("end", 0.05);
        let fields = draft.run(&cpu()).fields().unwrap();
        assert!(largest(fields.get("v1").unwrap().iter().copied()) > 0.5);
        let mirrors: [&dyn Fn([f64; 3]) -> [f64; 3]; 3] =
            [&|[x, y, z]| [y, x, z], &|[x, y, z]| [1.0 - y, 1.0 - x, z], &|[x, y, z]| [x, y, depth - z]];
        for mirror in mirrors {
            assert_within(mapped_distance(&["rho", "p"], (&fields, nodes), (&fields, nodes), mirror), 1e-9, &draft);
        }
    }
}

#[test]
fn an_extruded_problem_gives_the_flat_one_s_result() {
    let curved = warped(&[4, 3]);
    let extruded = curved.replace("0, 0]", "0, 0, 0]").replace("1, 1]", "1, 1, 1]").replace("4, 3]", "4, 3, 2]");
    let meshes = [
        (1, cuboid(&[7]), cuboid(&[7, 2])),
        (2, cuboid(&[4, 3]), cuboid(&[4, 3, 2])),
        (2, curved, extruded.replace(r#""])"#, r#"", "z"])"#)),
    ];
    for (model, (dimension, flat, deep)) in
        MODELS.into_iter().flat_map(|model| meshes.clone().map(|mesh| (model, mesh)))
    {
        if dimension == model.names.max_dimension {
            continue;
        }
        let state = model.state(Shape::Front, &[]).replace(" z)", " 0)");
        let state = if dimension == 1 { state.replace("*y", "*0") } else { state };
        // A line search is left out: its factor 2d differs between the dimensions.
        for (operator, nodes, limiter) in
            [(DGSEM, 4_usize, "indicator: Loehner, bounds: [LocalDensity]"), (FD, 13, LOEHNER)]
        {
            let draft = Draft::new(model.equations, &flat).with("initial", &state).with("step", "Fixed(2e-4)");
            let draft = draft.with("operator", operator).with("limiter", limiter);
            let [flat, deep] =
                [&draft, &draft.with("mesh", &deep)].map(|draft| draft.after(3, &cpu()).fields().unwrap());
            let project = |x: [f64; 3]| std::array::from_fn(|d| if d < dimension { x[d] } else { 0.0 });
            let (deep, flat) = ((&deep, nodes.pow(dimension as u32 + 1)), (&flat, nodes.pow(dimension as u32)));
            assert_within(mapped_distance(model.names.primitive, deep, flat, project), 1e-12, &draft);
        }
    }
}

#[test]
fn another_permeability_only_rescales_the_fields() {
    let draft = |mu0: f64| {
        let fields =
            [("B1", "0.5 + 0.2*sin(5*y + t)"), ("B2", "0.4*cos(7*x)"), ("B3", "0.3"), ("psi", "0.1*sin(6*x*y)")];
        let fields = fields.map(|(name, value)| (name, format!("sqrt({mu0}) * ({value})")));
        let state = MHD.state(Shape::Front, &fields.each_ref().map(|(name, value)| (*name, value.as_str())));
        Draft::new(&format!("GlmMhd(gamma: 1.4, mu0: {mu0}, damping: 2)"), warped(&[4, 3]))
            .with(
                "boundaries",
                format!(r#""x_min": State({{{state}}}), "x_max": Exact, "y_min": Wall, "y_max": Outflow"#),
            )
            .with("initial", state)
            .with("exact", "Initial")
            .with("limiter", LOEHNER)
    };
    let unit = |name: &str| if name.starts_with('B') || name == "psi" || name == "div_b" { 3.0 } else { 1.0 };
    let mut plain = draft(1.0).after(10, &cpu());
    let derived = ["magnetic_pressure", "div_b"];
    let (fields, row) = (plain.fields_with(&derived).unwrap(), plain.diagnostics().unwrap());
    for options in [cpu(), gpu()] {
        let (mut scaled, tolerance) = (draft(9.0).after(10, &options), 1e3 * epsilon(&options));
        let scaled_fields = scaled.fields_with(&derived).unwrap();
        for name in fields.names() {
            let pairs = fields.get(name).unwrap().iter().zip(scaled_fields.get(name).unwrap());
            assert_within(largest(pairs.map(|(a, b)| a - b / unit(name))), tolerance, name);
        }
        for ((name, a), (_, b)) in row.iter().zip(scaled.diagnostics().unwrap().iter()) {
            assert_within(a - b / unit(name), tolerance, name);
        }
        for (a, b) in plain.errors().unwrap().unwrap().iter().zip(scaled.errors().unwrap().unwrap()) {
            assert_within(a.l2 - b.l2 / unit(a.name), tolerance, a.name);
        }
    }
}

/// Many small elements and a few large ones, in numbers that leave SIMD lanes and threads partly idle.
fn layouts() -> Vec<Draft> {
    let block = |nodes: usize| format!("SbpFd(order: 4, nodes: {nodes})");
    let second_order = format!("indicator: Sharp, finite_volume: SecondOrder, {ALL_BOUNDS}, smoothness_gate: 1e-3");
    let general = "indicator: ThirdDifference, finite_volume: SecondOrder(slope: Robust, flux: Riemann)";
    let layouts = [
        (MHD, cuboid(&[4, 4]), "SbpFd(order: 3, nodes: 14)".into(), general),
        (EULER, cuboid(&[3, 1]), "SbpFd(order: 3, nodes: 30)".into(), general),
        (MHD, cuboid(&[1]), block(70), ALL_BOUNDS),
        (EULER, warped(&[11]), DGSEM.into(), LOEHNER),
        (MHD, cuboid(&[1, 1]), DGSEM.into(), ALL_BOUNDS),
        (MHD, cuboid(&[7, 5]), DGSEM.into(), LOEHNER),
        (MHD, warped(&[19, 13]), DGSEM.into(), ALL_BOUNDS),
        (MHD, cuboid(&[1, 1]), block(65), &second_order),
        (MHD, warped(&[2, 1]), block(33), "blending: Element, indicator: Loehner"),
        (
            MHD,
            cuboid(&[8, 4]),
            block(14),
            "indicator: Contrast(0), finite_volume: SecondOrder(slope: Parabolic, flux: Hlld)",
        ),
        (WATER, cuboid(&[1, 3]), block(30), "blending: Element, bounds: [LocalDensity]"),
        (TWO_PHASE, warped(&[3, 3, 3]), "Dgsem(degree: 2)".into(), TWO_PHASE.bounds()),
        (EULER, cuboid(&[1, 2, 1]), block(13), ALL_BOUNDS),
        (MHD, warped(&[1, 1, 3]), "Dgsem(degree: 6)".into(), RANDOM_ALPHA),
    ];
    let draft = |(model, mesh, operator, limiter): (Model, String, String, &str)| {
        let periodic = model.on(mesh, Shape::Rough).with("operator", operator).with("limiter", limiter);
        [periodic.with("boundaries", r#""x_min": Wall, "x_max": Exact"#).with("exact", "Initial"), periodic]
    };
    layouts.into_iter().flat_map(draft).collect()
}

#[test]
fn the_number_of_threads_changes_no_bit_of_the_solution() {
    for (draft, options) in layouts().iter().flat_map(|draft| cpus().into_iter().map(move |options| (draft, options))) {
        let run = |threads: usize| {
            let mut options = options.clone();
            options.threads = Some(threads);
            let mut simulation = draft.after(3, &options);
            (simulation.fields().unwrap(), simulation.diagnostics().unwrap())
        };
        let (fields, row) = run(1);
        for (other_fields, other_row) in [2, 5].map(run) {
            let difference = largest(fields.names().map(|name| distance_in(name, &fields, &other_fields)));
            assert_eq!(difference, 0.0, "{}: {draft}", label(&options));
            for ((name, a), (_, b)) in row.iter().zip(other_row.iter()) {
                assert_within(a - b, 10.0 * epsilon(&options) * a.abs().max(1.0), format!("{name} of {draft}"));
            }
        }
    }
}

/// On a processor without AVX-512 both runs are the same one.
#[test]
fn the_width_of_the_registers_changes_no_bit() {
    let physics = Case::parse(crate::physics::EVERYTHING).unwrap().overridden(&["mesh.elements=[8,6]"]).unwrap();
    for case in layouts().iter().map(Draft::case).chain([physics]) {
        for mut options in cpus() {
            let [wide, narrow] = [false, true].map(|no_avx512| {
                options.no_avx512 = no_avx512;
                let mut simulation = Simulation::new(&case, &options).unwrap();
                (0..3).for_each(|_| simulation.step().unwrap());
                simulation.fields().unwrap()
            });
            assert_eq!(largest(wide.names().map(|name| distance_in(name, &wide, &narrow))), 0.0, "{}", case.to_ron());
        }
    }
}

#[test]
fn simd_gives_the_scalar_result() {
    for (draft, simd) in layouts().iter().flat_map(|draft| cpus().into_iter().map(move |options| (draft, options))) {
        let mut scalar: Options = simd.clone();
        scalar.scalar = true;
        let [a, b] = [&simd, &scalar].map(|options| draft.after(3, options).fields().unwrap());
        assert_within(distance(&a, &b), step_tolerance(draft, &simd), format!("{}: {draft}", label(&simd)));
    }
}
