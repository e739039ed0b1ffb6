//! What users wrote against a release keeps working: see `tests/released/README.md`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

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

mod folders;

const ROUNDING: f64 = 1e-12;

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(name)
}

/// The rows of a table by their case. Only the last column may hold commas.
fn rows<'a, const N: usize>(table: &'a str, columns: [&str; N]) -> BTreeMap<&'a str, [&'a str; N]> {
    let mut lines = table.lines();
    assert_eq!(lines.next(), Some(columns.join(",").as_str()));
    let mut rows = BTreeMap::new();
    for line in lines {
        let cells: Vec<_> = line.splitn(N, ',').collect();
        assert!(cells.len() == N && cells.iter().all(|cell| !cell.trim().is_empty()), "a cell is blank: {line}");
        assert!(rows.insert(cells[0], cells.try_into().unwrap()).is_none(), "a case has two rows: {line}");
    }
    rows
}

#[test]
#[should_panic(expected = "a cell is blank")]
fn a_blank_result_is_refused() {
    rows("case,step,entropy\nsod,1,", ["case", "step", "entropy"]);
}

#[test]
fn the_cases_give_their_results() {
    let [results, corrections] = ["results.csv", "corrections.csv"].map(|name| fs::read_to_string(path(name)).unwrap());
    let results = rows(&results, ["case", "release", "t", "step", "entropy"]);
    let mut corrections = rows(&corrections, ["case", "step", "entropy", "commit", "reason"]);
    let files = fs::read_dir(path("cases")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let files: BTreeSet<_> = files.filter(|name| name != "tables").collect();
    assert_eq!(files, results.keys().map(|name| format!("{name}.ron")).collect());

    let ratio = |a: f64, b: &str| a / b.parse::<f64>().unwrap() - 1.0;
    for [name, _, time, mut steps, mut entropy] in results.into_values() {
        if let Some([_, new_steps, new_entropy, ..]) = corrections.remove(name) {
            let change = ratio(new_entropy.parse().unwrap(), entropy);
            assert!(new_steps != steps || change.abs() > ROUNDING, "{name} needs no correction");
            (steps, entropy) = (new_steps, new_entropy);
        }
        let mut case = Case::load(path(&format!("cases/{name}.ron")), &[]).unwrap();
        if let Mesh::Box { elements, .. } = &mut case.mesh {
            elements.iter_mut().for_each(|count| *count = count.div_ceil(8));
        }
        let mut simulation = Simulation::new(&case, &cpu()).unwrap();
        simulation.advance_to(time.parse().unwrap()).unwrap();
        assert_eq!(simulation.steps().to_string(), steps, "{name}");
        assert_within(ratio(simulation.diagnostics().unwrap().get("entropy").unwrap(), entropy), ROUNDING, name);
    }
    assert!(corrections.is_empty(), "no such cases: {corrections:?}");
}
