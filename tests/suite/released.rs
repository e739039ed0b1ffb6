//! What users wrote against a release keeps working: see `tests/released/README.md`.

use std::path::Path;

use subflux::case::Mesh;
use subflux::{Case, Simulation};

use crate::support::*;

/// Its own tests run with it.
#[path = "../released/advection.rs"]
#[expect(dead_code, reason = "its `main` only prints what they check")]
mod advection;

#[path = "../released/library.rs"]
#[expect(dead_code, reason = "it has to compile; the cases below check the results")]
mod library;

#[test]
fn the_cases_give_their_results() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released");
    let results = std::fs::read_to_string(folder.join("results.csv")).unwrap();
    assert_eq!(results.lines().count() - 1, std::fs::read_dir(folder.join("cases")).unwrap().count());
    for row in results.lines().skip(1) {
        let [name, time, steps, entropy] = row.split(',').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let mut case = Case::load(folder.join(format!("cases/{name}.ron")), &[]).unwrap();
        if let Mesh::Box { elements, .. } = &mut case.mesh {
            elements.iter_mut().for_each(|count| *count = count.div_ceil(8));
        }
        let mut simulation = Simulation::new(&case, &cpu()).unwrap();
        simulation.advance_to(time.parse().unwrap()).unwrap();
        assert_eq!(simulation.steps().to_string(), steps, "{name}");
        if !entropy.is_empty() {
            let found = simulation.diagnostics().unwrap().get("entropy").unwrap();
            assert_within(found / entropy.parse::<f64>().unwrap() - 1.0, 1e-12, name);
        }
    }
}
