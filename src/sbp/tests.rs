use super::wide::Wide;
use super::*;

/// Every operator, with the polynomial degrees that its derivative and its quadrature are exact for.
fn operators() -> Vec<(Sbp, i32, i32)> {
    let dgsem = (1..=15).map(|n| (Sbp::dgsem(n).unwrap(), n as i32, 2 * n as i32 - 1));
    let blocks = [(2, 3), (2, 4), (2, 64), (3, 9), (3, 10), (3, 64), (4, 13), (4, 14), (4, 64)];
    let fd = blocks.map(|(p, n)| (Sbp::finite_difference(p, n).unwrap(), p as i32 - 1, 2 * p as i32 - 3));
    dgsem.chain(fd).collect()
}

/// The error in the derivative of `x^power` at node `l`, times the node's weight.
fn derivative_error(sbp: &Sbp, l: usize, power: i32) -> f64 {
    let exact = if power == 0 { 0.0 } else { f64::from(power) * sbp.nodes[l].powi(power - 1) };
    (sbp.row(l).map(|m| sbp.q(l, m) / sbp.weights[l] * sbp.nodes[m].powi(power)).sum::<f64>() - exact).abs()
        * sbp.weights[l]
}

fn quadrature_error(nodes: &[f64], weights: &[f64], power: i32) -> f64 {
    let exact = if power % 2 == 0 { 2.0 / f64::from(power + 1) } else { 0.0 };
    let terms = nodes.iter().zip(weights).map(|(x, w)| Wide::new(w * x.powi(power)));
    terms.fold(Wide::new(-exact), Wide::add).rounded().abs()
}

#[test]
fn summation_by_parts_and_symmetry_are_exact() {
    for (sbp, ..) in operators() {
        let last = sbp.len() - 1;
        assert_eq!((sbp.nodes[0], sbp.nodes[last]), (-1.0, 1.0));
        assert!(sbp.nodes.is_sorted_by(|a, b| a < b));
        for l in 0..=last {
            assert_eq!(sbp.nodes[l], -sbp.nodes[last - l]);
            assert_eq!(sbp.weights[l], sbp.weights[last - l]);
            for m in 0..=last {
                let boundary = f64::from((l, m) == (last, last)) - f64::from((l, m) == (0, 0));
                assert_eq!(sbp.q(l, m) + sbp.q(m, l), boundary);
                assert_eq!(sbp.q(last - l, last - m), -sbp.q(l, m));
                assert!(sbp.row(l).contains(&m) || sbp.q(l, m) == 0.0);
            }
        }
        assert_ne!(sbp.s(0, sbp.bandwidth()), 0.0);
    }
}

#[test]
fn derivatives_and_integrals_have_their_design_order() {
    for (sbp, derivative, quadrature) in operators() {
        let worst = |power| (0..sbp.len()).map(|l| derivative_error(&sbp, l, power)).fold(0.0, f64::max);
        assert!((0..=derivative).all(|power| worst(power) < 2e-15), "{sbp:?}");
        assert!(worst(derivative + 1) > 1e-8);
        assert!((0..=quadrature).all(|power| quadrature_error(&sbp.nodes, &sbp.weights, power) < 2e-15), "{sbp:?}");
    }
}

#[test]
fn interior_stencils_have_twice_the_boundary_order() {
    for (order, interior) in [(2, 2), (3, 4), (4, 6)] {
        let sbp = Sbp::finite_difference(order, 21).unwrap();
        for l in 6..15 {
            assert!((0..=interior).all(|power| derivative_error(&sbp, l, power) < 1e-15));
            assert!(derivative_error(&sbp, l, interior + 1) > 1e-8);
        }
    }
}

#[test]
fn the_papers_block_has_39_pairs() {
    let sbp = Sbp::finite_difference(4, 13).unwrap();
    let pairs = (0..13).flat_map(|l| (l..13).map(move |m| (l, m))).filter(|&(l, m)| sbp.s(l, m) != 0.0);
    assert_eq!(pairs.count(), 39);
}

#[test]
fn lobatto_rules_are_exact_to_degree_2n_minus_3() {
    for n in 2..=31 {
        let (nodes, weights) = lobatto(n);
        assert!((0..=2 * n as i32 - 3).all(|power| quadrature_error(&nodes, &weights, power) < 1e-15), "{n} points");
    }
    assert_eq!(lobatto(5).1, [0.1, 49.0 / 90.0, 32.0 / 45.0, 49.0 / 90.0, 0.1]);
}

#[test]
fn differentiates_along_each_direction() {
    let sbp = Sbp::dgsem(3).unwrap();
    let sample = |f: fn([f64; 3]) -> f64| -> Vec<f64> {
        (0..64).map(|i| f([i % 4, i / 4 % 4, i / 16].map(|i| sbp.nodes[i]))).collect()
    };
    let values = sample(|[x, y, z]| x * y * y * z * z * z);
    let exact = [
        sample(|[_, y, z]| y * y * z * z * z),
        sample(|[x, y, z]| 2.0 * x * y * z * z * z),
        sample(|[x, y, z]| 3.0 * x * y * y * z * z),
    ];
    for (direction, exact) in exact.iter().enumerate() {
        assert!(sbp.differentiate(3, direction, &values).iter().zip(exact).all(|(a, b)| (a - b).abs() < 1e-14));
    }
}

#[test]
fn interpolation_reproduces_polynomials() {
    for (sbp, degree, _) in operators() {
        let power = if sbp.is_dgsem() { degree } else { 2 * degree - 1 };
        for xi in [-1.0, -0.77, 0.0, 0.3, 1.0] {
            let (first, weights) = sbp.interpolation(xi);
            let value: f64 = weights.iter().zip(&sbp.nodes[first..]).map(|(w, x)| w * x.powi(power)).sum();
            assert!((value - xi.powi(power)).abs() < 1e-14);
            assert!(sbp.linear_interpolation(xi).1.iter().all(|w| (0.0..=1.0).contains(w)));
        }
    }
}

#[test]
fn refuses_operators_that_do_not_exist() {
    assert!(Sbp::dgsem(0).is_err() && Sbp::dgsem(16).is_err());
    for (order, nodes) in [(1, 20), (5, 20), (2, 2), (3, 8), (4, 12), (4, usize::MAX)] {
        assert!(Sbp::finite_difference(order, nodes).is_err());
    }
    assert_eq!(Sbp::finite_difference(4, 100_000).unwrap().row(50_000).len(), 11);
}
