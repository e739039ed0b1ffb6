//! The source keeps the shape that `docs/architecture.md` and `docs/extending.md` give.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// A module may name only those before it.
const LAYERS: &str = "error enumerated precision noise text memory math world records sbp expr data notation grid systems \
    settings scheme cpu gpu fields equations system case simulation output run cli";

/// What the root exports, by its module.
const EXPORTS: [(&str, &str); 4] = [
    ("fields", "Fields"),
    ("case", "Case"),
    (
        "simulation",
        "Simulation Options BackendChoice Diagnostics Doubt Norms Comparison Agreement compare check_system",
    ),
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

/// The text of each file in these folders, by its path from the top. Tests are left out.
fn sources(folders: &[&str]) -> BTreeMap<String, String> {
    let top = Path::new(env!("CARGO_MANIFEST_DIR"));
    let read = |path: PathBuf| {
        let text = fs::read_to_string(&path).unwrap().split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned();
        (path.strip_prefix(top).unwrap().to_str().unwrap().replace('\\', "/"), text)
    };
    folders
        .iter()
        .flat_map(|folder| files(top.join(folder)))
        .map(read)
        .filter(|(path, _)| !path.contains("tests"))
        .collect()
}

/// The words of some code, without its comments.
fn words(text: &str) -> Vec<&str> {
    let code = text.lines().map(|line| line.split("//").next().unwrap());
    code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_'))
        .filter(|word| !word.is_empty())
        .collect()
}

/// The names that follow one of these keywords.
fn declared<'a>(lines: impl Iterator<Item = &'a str>, keywords: &[&str]) -> BTreeSet<&'a str> {
    let words: Vec<&str> = lines.flat_map(words).collect();
    let is_declared = |pair: &&[&str]| keywords.contains(&pair[0]) && !keywords.contains(&pair[1]);
    words.windows(2).filter(is_declared).map(|pair| pair[1]).collect()
}

/// Whether a file of the CPU back end uses another. The kernels are methods of one type from many files, so calls count as imports do.
fn uses((path, text): (&str, &str), (other_path, other): (&str, &str)) -> bool {
    let imports = text.split("\nuse ").skip(1).map(|rest| rest.split(';').next().unwrap());
    let (folder, module) = other_path.trim_end_matches(".rs").rsplit_once('/').unwrap();
    let own = if path.starts_with(folder) { "super".into() } else { folder.replace("src", "crate").replace('/', "::") };
    let mut items = declared(
        other.lines().filter(|line| line.starts_with("pub")),
        &["fn", "struct", "enum", "trait", "const", "type"],
    );
    items.insert(module);
    let is_imported = imports
        .filter(|import| import.starts_with(&own))
        .flat_map(|import| words(&import[own.len()..]))
        .any(|word| items.contains(word));

    let is_shared =
        |block: &&str| ["Kernels<", "Sides<"].iter().any(|kind| block.lines().next().unwrap().contains(kind));
    let methods =
        other.split("\nimpl").filter(is_shared).flat_map(str::lines).filter(|line| line.starts_with("    pub"));
    let local = declared(text.lines(), &["fn"]);
    let is_called = |name: &str| {
        ["self", "kernels", "sides"]
            .iter()
            .any(|of| ["(", "::<"].iter().any(|open| text.contains(&format!("{of}.{name}{open}"))))
    };
    is_imported || declared(methods, &["fn"]).difference(&local).any(|name| is_called(name))
}

#[test]
fn the_files_of_the_cpu_back_end_form_no_circle() {
    const FOLDERS: [&str; 6] = ["storage", "kernels", "parts", "scheme", "boundary", "solver"];
    let all = sources(&["src/cpu"]);
    let files =
        || all.iter().map(|(path, text)| (path.as_str(), text.as_str())).filter(|file| !file.0.ends_with("mod.rs"));
    let used_by = |file: (&str, &str)| -> Vec<&str> {
        files().filter(|&other| other.0 != file.0 && uses(file, other)).map(|other| other.0).collect()
    };
    let mut left: BTreeMap<&str, Vec<&str>> = files().map(|file| (file.0, used_by(file))).collect();
    for used in ["src/cpu/scheme/finite_volume.rs", "src/cpu/kernels/line.rs", "src/cpu/parts/questions.rs"] {
        assert!(left["src/cpu/scheme/sweep.rs"].contains(&used), "{used}");
    }
    let level = |path: &str| FOLDERS.iter().position(|folder| path.split('/').nth(2) == Some(folder));
    for (path, used) in &left {
        assert_eq!(used.iter().find(|other| level(other) > level(path)), None, "{path}");
    }
    while let Some((&free, _)) = left.iter().find(|(_, used)| used.iter().all(|other| !left.contains_key(other))) {
        left.remove(free);
    }
    assert!(left.is_empty(), "{left:#?}");
}

#[test]
fn shores_fronts_and_atmospheres_keep_to_their_own_files() {
    let homes = [
        "cpu/parts/mod.rs",
        "parts/questions.",
        "parts/shores.",
        "parts/fronts.",
        "parts/atmosphere.",
        "gpu/physics.rs",
        "shaders/systems/",
        "shaders/defaults.",
        // A change of mesh is no part of a stage.
        "shaders/regrid/",
        "gpu/marks.rs",
        "gpu/round.rs",
    ];
    let host = ["method", "passes", "subcells", "runge_kutta", "problem", "backend"]
        .map(|file| format!("src/scheme/{file}.rs"));
    let all = sources(&[&["src/cpu", "src/gpu", "shaders"], &host.each_ref().map(String::as_str)[..]].concat());
    assert!(all["shaders/parts/questions.wgsl"].contains("SHORES"));
    for (path, text) in all.iter().filter(|(path, _)| !homes.iter().any(|home| path.contains(home))) {
        let text = text.to_lowercase().replace("naga::front", "");
        let parts: Vec<&str> = text.split(|c: char| !c.is_alphabetic()).collect();
        let names = ["shore", "front", "atmosphere", "equilibrium", "water", "depth", "dry"];
        let named = names.iter().find(|name| parts.iter().any(|part| part.strip_suffix('s').unwrap_or(part) == **name));
        assert_eq!(named, None, "{path}");
    }
}

/// The files among some folders whose code, outside strings, has one of the `names`.
fn naming(folders: &[&str], names: &[&str]) -> Vec<String> {
    let is_named =
        |text: &str| words(&text.split('"').step_by(2).collect::<String>()).iter().any(|word| names.contains(word));
    sources(folders).into_iter().filter(|(_, text)| is_named(text)).map(|(path, _)| path).collect()
}

#[test]
fn a_case_field_a_boundary_condition_and_a_pass_are_each_named_in_few_files() {
    let format = ["src/notation", "src/settings", "src/case"];
    assert_eq!(naming(&format, &["smoothness_gate"]), ["src/settings/limiter.rs"]);
    assert_eq!(naming(&format, &["checkpoint_every"]), ["src/case/output.rs"]);
    let mut condition = naming(&["src", "shaders"], &["Outflow", "OUTFLOW"]);
    condition.retain(|path| !path.contains("warnings"));
    assert_eq!(condition.len(), 4, "{condition:?}");
    let pass = naming(&["src", "shaders"], &["LimitScalars", "limit_scalars"]);
    assert_eq!(pass.len(), 5, "{pass:?}");
}
