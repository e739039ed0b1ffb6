//! The build script. It embeds the files of `cases/` and the kernels, so that adding a file adds a built-in case, or joins the shader.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=cases\ncargo::rerun-if-changed=shaders");
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    fs::write(out.join("builtin.rs"), cases()?)?;
    fs::write(out.join("kernels.wgsl"), kernels()?)
}

fn kernels() -> io::Result<String> {
    let mut source = String::new();
    for folder in ["kernels", "scheme", "parts", "boundary"].map(|name| Path::new("shaders").join(name)) {
        for stem in stems(&folder, "wgsl")? {
            source += &(fs::read_to_string(folder.join(stem + ".wgsl"))? + "\n");
        }
    }
    Ok(source)
}

fn cases() -> io::Result<String> {
    let mut source = String::from("const CASES: &[(&str, &str)] = &[\n");
    for folder in ["", "paper/"] {
        for stem in stems(&Path::new("cases").join(folder), "ron")? {
            source += &entry("include_str", &format!("{folder}{stem}"), &format!("{folder}{stem}.ron"));
        }
    }
    source += "];\nconst MESHES: &[(&str, &[u8])] = &[\n";
    for (folder, extension) in [("meshes", "msh"), ("tables", "asc"), ("tables", "csv")] {
        for stem in stems(&Path::new("cases").join(folder), extension)? {
            source += &entry("include_bytes", &format!("{stem}.{extension}"), &format!("{folder}/{stem}.{extension}"));
        }
    }
    Ok(source + "];\n")
}

fn entry(include: &str, name: &str, path: &str) -> String {
    format!("    ({name:?}, {include}!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/cases/\", {path:?}))),\n")
}

/// The sorted names, without the extension, of the files in a folder.
fn stems(folder: &Path, extension: &str) -> io::Result<Vec<String>> {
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
