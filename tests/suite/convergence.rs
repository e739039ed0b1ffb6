//! Orders of convergence on smooth solutions, in space and in time.

use crate::support::*;

/// A circularly polarised Alfvén wave along the diagonal of a periodic unit box.
fn alfven_wave(mesh: fn(&[usize]) -> String, dimension: usize, elements: usize) -> Draft {
    let diagonal = glam::DVec3::from_array(std::array::from_fn(|d| f64::from(d < dimension)));
    let along = diagonal.normalize();
    let (first, second) = along.any_orthonormal_pair();
    let component = |d: usize| {
        let wave = format!("0.1 * ({} * sin(phase) + {} * cos(phase))", first[d], second[d]);
        format!(r#""v{k}": "{wave}", "B{k}": "{} + {wave}", "#, along[d], k = d + 1)
    };
    Draft::new(r#"GlmMhd(gamma: "5/3")"#, mesh(&vec![elements; dimension]))
        .with("define", format!(r#""phase": "2*pi * (x + y + z + sqrt({dimension})*t)""#))
        .with("initial", format!(r#""rho": 1, "p": 0.1, {}"#, (0..3).map(component).collect::<String>()))
        .with("exact", "Initial")
        .with("integrator", "Lsrk54")
        .with("step", "Cfl(0.8)")
        .with("end", 0.25)
}

/// The order between `elements` and twice as many.
fn order_from(elements: usize, draft: impl Fn(usize) -> Draft) -> f64 {
    observed_order(&draft(elements), &draft(2 * elements))
}

#[track_caller]
fn assert_order(expected: f64, elements: usize, draft: impl Fn(usize) -> Draft) {
    let order = order_from(elements, &draft);
    assert_at_least(order, expected - 0.3, format!("the order should be {expected}: {}", draft(elements)));
}

#[test]
fn the_paper_s_operators_have_order_4() {
    for (operator, elements) in [(DGSEM, 8), (FD, 3)] {
        assert_order(4.0, elements, |elements| alfven_wave(cuboid, 2, elements).with("operator", operator));
    }
}

#[test]
fn the_order_is_kept_on_curved_2d_meshes() {
    for (operator, elements) in [(DGSEM, 12), (FD, 4)] {
        assert_order(4.0, elements, |elements| alfven_wave(warped, 2, elements).with("operator", operator));
    }
}

#[test]
fn the_order_is_kept_on_curved_3d_meshes() {
    // A corner of the box, to afford a spacing at which the order shows.
    let corner = |elements: &[usize]| warped(elements).replace("max: [1, 1, 1]", "max: [0.25, 0.25, 0.25]");
    for (operator, elements) in [(DGSEM, 4), (FD, 2)] {
        assert_order(4.0, elements, |elements| {
            let wave = alfven_wave(corner, 3, elements).with("operator", operator);
            wave.with("boundaries", all_sides(3, "Exact")).with("end", 0.03)
        });
    }
}

#[test]
fn every_operator_has_its_design_order() {
    let wave = |operator: &str, elements| {
        alfven_wave(cuboid, 1, elements).with("operator", operator).with("step", "Cfl(0.05)")
    };
    for (degree, elements) in [(1, 32), (2, 32), (3, 16), (4, 16), (5, 8), (6, 4), (7, 4)] {
        assert_order(f64::from(degree + 1), elements, |elements| wave(&format!("Dgsem({degree})"), elements));
    }
    // Higher degrees reach rounding error before their order shows. Two more degrees gain at least a digit until then.
    let error = |degree: usize| l2_error(&wave(&format!("Dgsem({degree})"), 1).with("step", "Cfl(0.02)"), &cpu());
    (8..=15).for_each(|degree| assert!(error(degree) < 0.1 * error(degree - 2), "degree {degree}"));
    for (order, nodes) in [(2, 3), (3, 9), (4, 13)] {
        assert_order(order.into(), 16, |elements| wave(&format!("SbpFd(order: {order}, nodes: {nodes})"), elements));
        assert_order(order.into(), 64, |cells| wave(&format!("SbpFd(order: {order}, nodes: {})", cells + 1), 1));
    }
}

#[test]
fn the_finite_volume_schemes_have_orders_1_and_2() {
    for (operator, elements) in [(DGSEM, 64), (FD, 16), ("SbpFd(order: 4, nodes: 64)", 4)] {
        let wave = |elements| alfven_wave(cuboid, 1, elements).with("operator", operator).with("step", "Cfl(0.3)");
        let first = order_from(elements, |elements| wave(elements).with("limiter", "indicator: Constant(1)"));
        assert_within(first - 1.0, 0.1, operator);
        // Every slope limiter clips extrema, which costs the L2 norm part of an order.
        for slope in ["Minmod", "VanLeer", "MonotonizedCentral"] {
            let limiter = format!("indicator: Constant(1), finite_volume: SecondOrder(slope: {slope})");
            let second = order_from(elements, |elements| wave(elements).with("limiter", &limiter));
            assert_within(second - 2.0, 0.5, format!("{slope} under {operator}"));
        }
    }
}

/// A smooth density wave that travels through a periodic gas.
fn density_wave(elements: usize) -> Draft {
    Draft::new(EULER.equations, cuboid(&[elements, elements]))
        .with("initial", r#""rho": "1 + 0.3 * sin(2*pi * (x + y - 1.5*t))", "v1": 1, "v2": 0.5, "p": 1"#)
        .with("exact", "Initial")
        .with("step", "Cfl(0.3)")
        .with("end", 0.1)
}

#[test]
fn the_smoothness_gate_keeps_the_order_under_bounds() {
    for (operator, elements) in [(DGSEM, 12), (FD, 4)] {
        let waves: [&dyn Fn(usize) -> Draft; 2] = [&density_wave, &|elements| {
            alfven_wave(cuboid, 2, elements).with("integrator", "Ssprk3").with("step", "Cfl(0.3)").with("end", 0.1)
        }];
        for wave in waves {
            let bounded = |elements| wave(elements).with("operator", operator).with("limiter", ALL_BOUNDS);
            let gated = |elements| bounded(elements).with("limiter", format!("{ALL_BOUNDS}, smoothness_gate: 1e-3"));
            assert_order(4.0, elements, gated);
            let [with, without] = [gated(elements), bounded(elements)].map(|draft| l2_error(&draft, &cpu()));
            assert!(without > 2.0 * with, "the bounds do not act even without the gate: {}", bounded(elements));
        }
    }
}

#[test]
fn integrators_have_their_orders() {
    for (integrator, order) in [("Ssprk3", 3.0), ("Ssprk43", 3.0), ("Lsrk54", 4.0)] {
        // Inflow that depends on time needs each stage's time to be right.
        let draft = density_wave(2).with("boundaries", all_sides(2, "Exact")).with("integrator", integrator);
        let [coarse, middle, fine] =
            [2e-3, 1e-3, 5e-4].map(|dt| draft.with("step", format!("Fixed({dt})")).run(&cpu()).fields().unwrap());
        assert_within((distance(&coarse, &middle) / distance(&middle, &fine)).log2() - order, 0.1, integrator);
    }
}

#[test]
fn a_wave_enters_through_a_boundary_that_depends_on_time() {
    // Nothing of the wave is in the initial state.
    let state = r#"State({ "rho": "1 + 0.2 * sin(2*pi * max(0, 2*t - x))^6", "v1": 2, "p": 1 })"#;
    let draft = Draft::new(EULER.equations, cuboid(&[16]))
        .with("operator", "Dgsem(degree: 7)")
        .with("initial", r#""rho": 1, "v1": 2, "p": 1"#)
        .with("exact", state)
        .with("boundaries", format!(r#""x_min": {state}, "x_max": Outflow"#))
        .with("end", 0.7);
    for options in cpus_and_gpu() {
        assert_within(l2_error(&draft, &options), 1e-6 + 200.0 * epsilon(&options), label(&options));
    }
}
