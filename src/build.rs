//! The build script. It embeds the files of `cases/`, so that adding a file adds a built-in case.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=cases");
    let mut source = String::from("const CASES: &[(&str, &str)] = &[\n");
    for folder in ["", "paper/"] {
        for stem in stems(folder, "ron")? {
            source += &entry("include_str", &format!("{folder}{stem}"), &format!("{folder}{stem}.ron"));
        }
    }
    source += "];\nconst MESHES: &[(&str, &[u8])] = &[\n";
    for (folder, extension) in [("meshes", "msh"), ("tables", "asc"), ("tables", "csv")] {
        for stem in stems(folder, extension)? {
            source += &entry("include_bytes", &format!("{stem}.{extension}"), &format!("{folder}/{stem}.{extension}"));
        }
    }
    source += "];\n";
    fs::write(PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR")).join("builtin.rs"), source)
}

fn entry(include: &str, name: &str, path: &str) -> String {
    format!("    ({name:?}, {include}!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/cases/\", {path:?}))),\n")
}

/// The sorted names, without the extension, of the files in a folder of `cases/`.
fn stems(folder: &str, extension: &str) -> io::Result<Vec<String>> {
    let folder = Path::new("cases").join(folder);
    let mut stems = Vec::new();
    if folder.is_dir() {
        for file in fs::read_dir(folder)? {
            let name = file?.file_name().to_string_lossy().into_owned();
            let stem = name.strip_suffix(extension).and_then(|name| name.strip_suffix('.'));
            stems.extend(stem.filter(|stem| !stem.starts_with('.')).map(String::from));
        }
    }
    stems.sort();
    Ok(stems)
}
