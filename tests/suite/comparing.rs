//! `compare` passes where the back ends differ by rounding, and fails where they differ by a little more.

use subflux::case::Mesh;
use subflux::{Case, compare};

use crate::faulty::{Burgers, SOUND};
use crate::support::*;

#[test]
fn cases_that_amplify_rounding_pass() {
    for (name, coarser) in [("orszag-tang", 6), ("brio-wu", 4), ("sedov", 6), ("low-beta-blast", 4), ("dam-break", 8)] {
        let mut case = Case::load(name, &[]).unwrap();
        let Mesh::Box { elements, .. } = &mut case.mesh else { panic!("{name} has no box") };
        elements.iter_mut().for_each(|count| *count = count.div_ceil(coarser));
        for options in if name == "orszag-tang" { gpus() } else { vec![gpu()] } {
            let comparison = compare(&case, &options).unwrap();
            assert_eq!(comparison.fault(), None, "{name}, {}", label(&options));
            assert_eq!(comparison.cpu.time(), case.time.end);
        }
    }
}

#[test]
fn an_error_of_a_thousandth_in_a_flux_fails() {
    for (options, limiter) in
        gpus().into_iter().flat_map(|options| ["bounds: [LocalDensity]", LOEHNER].map(|l| (options.clone(), l)))
    {
        let fault = |error: f64| {
            compare(&Burgers { error, ..SOUND }.case(limiter), &options).unwrap().fault().map(|fault| fault.name)
        };
        assert_eq!([fault(0.0), fault(1e-3)], [None, Some("q")], "{limiter}, {}", label(&options));
    }
}

#[test]
fn the_steps_that_it_tries_leave_the_run_as_it_is() {
    let draft = MHD.on(cuboid(&[4, 3]), Shape::Front).with("limiter", LOEHNER).with("end", 0.05);
    let compared = compare(&draft.case(), &gpu()).unwrap().cpu;
    assert_eq!(distance(&compared, &draft.run(&cpus()[1]).fields().unwrap()), 0.0);
}
