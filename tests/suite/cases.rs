//! The cases of `cases/`.

use subflux::case::Mesh;
use subflux::{Case, Simulation};

use crate::support::cpu;

#[test]
fn every_case_runs_to_its_end_on_a_coarse_mesh() {
    let files =
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/cases")).unwrap().map(|file| file.unwrap().path());
    let files: Vec<_> = files.filter(|path| path.extension().is_some_and(|extension| extension == "ron")).collect();
    assert!(files.len() >= 14);
    for path in files {
        let mut case = Case::load(&path, &[]).unwrap();
        assert!(!case.title.is_empty(), "{path:?} has no title");
        match &mut case.mesh {
            Mesh::Box { elements, .. } => elements.iter_mut().for_each(|count| *count = count.div_ceil(6)),
            // A mesh file cannot be made coarser.
            _ => case.time.end /= 50.0,
        }
        let mut simulation = Simulation::new(&case, &cpu()).unwrap_or_else(|error| panic!("{path:?}: {error}"));
        assert_eq!(simulation.warnings(), [""; 0], "{path:?}");
        simulation.advance_to(case.time.end).unwrap_or_else(|error| panic!("{path:?}: {error}"));
        // So coarse a mesh may well raise the others.
        let doubts = simulation.doubts().unwrap();
        assert!(doubts.iter().all(|doubt| !["inflow", "floors"].contains(&doubt.kind)), "{path:?}: {doubts:?}");
    }
}
