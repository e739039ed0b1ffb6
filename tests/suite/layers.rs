//! The crate's modules import each other one way, in the order that `docs/architecture.md` gives.

use std::fs;
use std::path::{Path, PathBuf};

/// A module may name only those before it.
const LAYERS: &str = "error precision noise text memory math world records sbp expr data settings grid systems scheme cpu gpu \
    fields equations system case simulation output run cli";

/// What the root exports, by its module.
const EXPORTS: [(&str, &str); 4] = [
    ("fields", "Fields"),
    ("case", "Case"),
    ("simulation", "Simulation Options BackendChoice Diagnostics Norms Comparison Agreement compare check_system"),
    ("run", "RunOptions Outcome RunFolder"),
];

fn files(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn imports_run_one_way() {
    let (source, layers) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), LAYERS.split_whitespace().collect::<Vec<_>>());
    let level = |name: &str| {
        let exporter = EXPORTS.iter().find(|(_, names)| names.split(' ').any(|known| known == name));
        layers.iter().position(|layer| *layer == exporter.map_or(name, |exporter| exporter.0))
    };
    for path in files(source.clone()) {
        let relative = path.strip_prefix(&source).unwrap().to_str().unwrap();
        let module = relative.split(['/', '\\', '.']).next().unwrap();
        if relative.contains("tests") || ["lib", "main", "build"].contains(&module) {
            continue;
        }
        let (own, text) =
            (level(module).unwrap_or_else(|| panic!("{module} has no layer")), fs::read_to_string(&path).unwrap());
        let lines =
            text.lines().take_while(|line| *line != "mod tests {").filter(|line| !line.trim().starts_with("//"));
        for rest in lines.collect::<String>().split("crate::").skip(1) {
            let names = rest
                .strip_prefix('{')
                .map_or(rest.split(|c: char| !c.is_alphanumeric() && c != '_').next(), |list| list.split('}').next());
            for name in names.unwrap().split(',').map(str::trim) {
                assert!(level(name).is_none_or(|other| other <= own), "{relative} imports {name}");
            }
        }
    }
}
