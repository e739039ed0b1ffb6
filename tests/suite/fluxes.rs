//! The systems' two-point fluxes and Riemann solvers, called directly. Those of shallow water are tested in `src/systems/water/mod.rs`.

use fastrand::Rng;
use glam::DVec3;
use subflux::math::{Components, Real, Vec3};
use subflux::system::{BaerNunziato, Euler, GlmMhd, System};

use crate::direct::{State, normal};
use crate::support::{assert_within, largest, typical};

const C_H: f64 = 1.3;

fn size<U: Components<f64>>(u: U) -> f64 {
    largest((0..U::LEN).map(|k| u[k].get()))
}

fn node<S: System>(system: &S, primitive: &[f64]) -> S::Node<f64> {
    system.primitive_node(Components::from_fn(|k| Real::new(primitive[k])))
}

/// Pairs of primitive states, from almost equal to far apart, with a normal of any direction and length.
fn samples<S: System>() -> impl Iterator<Item = (Vec<f64>, Vec<f64>, Vec3<f64>)> {
    let mut rng = Rng::with_seed(7);
    (0..500).map(move |sample| {
        let mut random = || 2.0 * rng.f64() - 1.0;
        let left: Vec<f64> = S::DESCRIPTION.primitive.iter().map(|name| typical(name) + 0.2 * random()).collect();
        let right = left.iter().map(|value| value + 0.25 * 0.3_f64.powi(sample % 10) * random()).collect();
        let z = if S::DESCRIPTION.max_dimension == 3 { random() } else { 0.0 };
        (left, right, normal(DVec3::new(random(), random(), z)))
    })
}

fn check_consistency_and_symmetry<S: System>(system: S) {
    let (names, c_h) = (S::DESCRIPTION, Real::new(C_H));
    for (left, right, n) in samples::<S>() {
        let (l, r) = (node(&system, &left), node(&system, &right));
        let physical = system.flux(&l, n, c_h);
        let round_trip = system.primitive(&system.node::<f64>(system.conserved(&l)));
        assert_within(size(round_trip - system.primitive(&l)), 1e-14, names.name);
        assert_within(size(system.symmetric(&l, &r, n) - system.symmetric(&r, &l, n)), 1e-15, names.name);
        for (k, name) in names.volume_fluxes.iter().enumerate() {
            let flux = |l, r| system.volume_flux(k, l, r, n, c_h);
            assert_within(size(flux(&l, &l) - physical), 1e-14, format!("consistency of {name}"));
            assert_within(size(flux(&l, &r) - flux(&r, &l)), 1e-14, format!("symmetry of {name}"));
        }
        for (k, name) in names.riemann_solvers.iter().enumerate() {
            let flux = |l, r, n| system.riemann_solver(k, l, r, n, c_h);
            assert_within(size(flux(&l, &l, n) - physical), 1e-14, format!("consistency of {name}"));
            assert_within(size(flux(&l, &r, n) + flux(&r, &l, n * -1.0)), 1e-14, format!("{name} from the other side"));
        }
    }
}

#[test]
fn fluxes_are_consistent_and_symmetric() {
    check_consistency_and_symmetry(GlmMhd::new(5.0 / 3.0));
    check_consistency_and_symmetry(Euler::new(1.4));
    check_consistency_and_symmetry(BaerNunziato::new([3.0, 1.4], [0.8, 0.1]));
}

/// The Riemann solver's flux along x.
fn solve<S: System>(system: &S, left: &[f64], right: &[f64]) -> State<S> {
    system.riemann_solver(0, &node(system, left), &node(system, right), normal(DVec3::X), Real::new(C_H))
}

/// A lone wave must give the physical flux of the side that it leaves on the face.
#[track_caller]
fn assert_upwind<S: System>(system: &S, left: &[f64], right: &[f64], speed: f64) {
    let upwind = node(system, if speed > 0.0 { left } else { right });
    let exact = system.flux(&upwind, normal(DVec3::X), Real::new(C_H));
    assert_within(size(solve(system, left, right) - exact), 1e-14 * size(exact), format!("{left:?} | {right:?}"));
}

const SPEEDS: [f64; 7] = [-9.0, -0.9, -0.2, 0.0, 0.2, 0.9, 9.0];

#[test]
fn hllc_resolves_contacts_and_shear_exactly() {
    for u in SPEEDS {
        assert_upwind(&Euler::new(1.4), &[1.0, u, 0.3, -0.2, 0.8], &[0.1, u, -0.5, 0.6, 0.8], u);
    }
}

#[test]
fn hlld_resolves_contacts_and_rotations_exactly() {
    let mhd = GlmMhd::new(5.0 / 3.0);
    for u in SPEEDS {
        let contact = |rho: f64| [rho, u, 0.3, -0.2, 0.8, 0.6, -0.4, 0.5, 0.1];
        assert_upwind(&mhd, &contact(1.0), &contact(0.1), u);
        // With no normal field, all that must match is the total pressure.
        assert_upwind(
            &mhd,
            &[1.0, u, 0.3, -0.2, 1.0, 0.0, 0.6, 0.0, 0.0],
            &[0.3, u, -0.4, 0.1, 0.68, 0.0, 0.0, 1.0, 0.0],
            u,
        );
        for sign in [-1.0, 1.0] {
            let alfven = |b2: f64, b3: f64| [4.0, u, -sign * b2 / 2.0, -sign * b3 / 2.0, 0.8, 0.7, b2, b3, 0.0];
            assert_upwind(&mhd, &alfven(1.0, 0.0), &alfven(-0.6, 0.8), u + sign * 0.35);
        }
    }
}

#[test]
fn hlld_is_continuous_as_the_normal_field_vanishes() {
    let mhd = GlmMhd::new(5.0 / 3.0);
    for (mut left, mut right, _) in samples::<GlmMhd>() {
        let mut flux = |b_n: f64| {
            (left[5], right[5]) = (b_n, b_n);
            solve(&mhd, &left, &right)
        };
        let limit = flux(0.0);
        for b_n in [1e-3, -1e-3, 1e-8, -1e-8, 1e-16, 1e-160, -1e-310] {
            assert_within(size(flux(b_n) - limit), 5.0 * b_n.abs() + 1e-15, format!("B·n = {b_n:e}"));
        }
    }
}

#[test]
fn hlld_without_a_field_is_hllc() {
    for (left, right, _) in samples::<Euler>() {
        let plasma = |gas: &[f64]| [gas, &[0.0; 4]].concat();
        let (hlld, hllc) =
            (solve(&GlmMhd::new(1.4), &plasma(&left), &plasma(&right)), solve(&Euler::new(1.4), &left, &right));
        assert_within(size(hlld - Components::from_fn(|k| if k < 5 { hllc[k] } else { Real::new(0.0) })), 1e-14, "");
    }
}

#[test]
fn hlld_is_sound_where_the_fast_and_alfven_waves_meet() {
    let mhd = GlmMhd::new(5.0 / 3.0);
    for tangential in [0.0, 1e-300, 1e-12, 1e-8, 1e-4] {
        for jump in [0.0, 1e-12, 1e-8, 1e-4] {
            let left = [1.0, 0.1, 0.0, 0.0, 0.1, 2.0, tangential, 0.0, 0.0];
            let right = [1.0, 0.1 - jump, 0.0, 0.0, 0.1 + jump, 2.0, -tangential, 0.0, 0.0];
            let physical = mhd.flux(&node(&mhd, &left), normal(DVec3::X), Real::new(C_H));
            let limit = 10.0 * (tangential + jump) + 1e-14;
            assert_within(size(solve(&mhd, &left, &right) - physical), limit, format!("{left:?} | {right:?}"));
        }
    }
}
