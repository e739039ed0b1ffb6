//! Bad meshes and damaged files.

use super::*;

#[track_caller]
fn assert_refused(result: Result<Grid>, expected: &[&str]) {
    let message = result.map(drop).unwrap_err();
    assert!(expected.iter().all(|part| message.contains(part)), "{message}");
}

fn from_path(sbp: Sbp, path: &Path) -> Result<Grid> {
    Grid::from_file(sbp, path, Reading::default()).map_err(|error| error.to_string())
}

/// Two unit squares side by side.
const PAIR: &str = "*NODE\n1, 0, 0\n2, 1, 0\n3, 2, 0\n4, 0, 1\n5, 1, 1\n6, 2, 1\n\
                    *ELEMENT, TYPE=CPS4\n21, 1, 2, 5, 4\n22, 2, 3, 6, 5\n*NSET, NSET=wall\n1, 2, 3, 4, 5, 6\n";

#[test]
fn names_what_gmsh_meshed_wrongly() {
    for (name, expected) in [
        ("sector-simplices.msh", &["sector-simplices.msh: element 11 is a triangle", "Mesh.RecombineAll"][..]),
        ("bend-simplices.msh", &["is a tetrahedron", "Recombine"]),
        ("sector-rotational.msh", &["periodic curves 3 and 1 are not translations", "rotated"]),
        ("hanging.msh", &["hanging node at (1.0, 0.5), inside a face of element 10"]),
        ("hanging-3d.msh", &["element 14 has a hanging node", "element 13"]),
        ("sector.geo", &["not a mesh"]),
        ("generate.py", &["neither a Gmsh"]),
        ("absent.msh", &["absent.msh: cannot read it"]),
        ("", &["not a regular file"]),
    ] {
        assert_refused(from_path(cubic(), &path(name)), expected);
    }
}

#[test]
fn names_the_element_at_fault() {
    assert_eq!(from_bytes(PAIR).unwrap().elements(), 2);
    for (from, to, expected) in [
        ("6, 2, 1", "6, 1.2, 0.2", "element 22 has a non-positive Jacobian"),
        ("6, 2, 1", "6, 1.3, 0.7", "element 22 has a non-positive Jacobian"),
        (
            "2, 0\n4, 0, 1\n5, 1, 1\n6, 2, 1",
            "0.5, 0.1\n4, 0, 1\n5, 1, 1\n6, 0.5, 0.9",
            "21 and element 22 lie on the same side",
        ),
        ("6, 2, 1", "6, 2, 1, 0.1", "element 22 one at z = 0.1"),
        ("6, 2, 1", "5, 2, 1", "node 5 is defined twice"),
        ("6, 2, 1", "6, 2, nan", "line 7: expected a finite number"),
        ("6, 2, 1", "6, 2,5, 1,5", "decimal comma"),
        ("3, 6, 5\n", "3, 7, 5\n", "element 22 uses node 7, which"),
        ("3, 6, 5\n", "3, 5, 5\n", "element 22 uses node 5 twice"),
        ("3, 6, 5\n", "3, 6\n", "element 22 has 3 nodes instead of 4"),
        ("3, 6, 5\n", "3, 6, 5\n23, 2, 3, 4, 5\n", "all share the face"),
        ("3, 6, 5\n", "3, 6, 5\n*ELEMENT, TYPE=CPS8\n23, 1, 2, 3, 4, 5, 6, 7, 8\n", "element 23 has 8 nodes"),
        ("4, 5, 6\n", "4, 5\n", "element 22 at (2.0, 0.5) has no neighbour and is in no boundary group (2 such"),
        ("4, 5, 6\n", "4, 5, 6\n*NSET, NSET=inlet\n1, 4\n", "groups `inlet` and `wall`"),
        ("wall\n1, 2, 3, 4, 5, 6", "wall, GENERATE\n1, 18446744073709551615", "more members"),
        ("CPS4", "SPRINGA", "type SPRINGA is not supported"),
        ("*NSET", "*INCLUDE, INPUT=more.inp\n*NSET", "line 11: `*INCLUDE"),
        ("*NSET", "** ***** HOHQMesh boundary information ***** **\n*NSET", "cut off"),
    ] {
        assert_refused(from_bytes(PAIR.replace(from, to)), &[expected]);
    }
}

#[test]
fn names_the_line_at_fault() {
    let text = text_of("periodic-square-2.msh");
    for (from, to, expected) in [
        ("2.2 0 8", "4 0 8", "line 2, in $MeshFormat: format 4.0 is not supported"),
        ("\n2 1 0 0\n", "\n2 1,0 0 0\n", "line 12, in $Nodes: `1,0` has a decimal comma"),
        ("\n2 1 0 0\n", "\n2 1 0 0 0\n", "line 12, in $Nodes: this line has too many numbers"),
        ("$Nodes\n9", "$Nodes\n8", "expected $EndNodes"),
        ("$Nodes\n9", "$Nodes\n18446744073709551615", "$Nodes is cut off"),
    ] {
        assert_refused(from_bytes(text.replace(from, to)), &[expected]);
    }
    let stretched = text_of("periodic-cube-v2.msh").replace("Affine 1 0 0 1 ", "Affine 1 0 0 1.5 ");
    assert_refused(from_bytes(stretched), &["periodic surfaces 2 and 1 have meshes that do not match"]);
    assert_refused(from_bytes(" \n"), &["empty"]);
}

#[test]
fn refuses_oversized_input_before_reading_it() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(MAX_FILE_BYTES + 1).unwrap();
    assert_refused(from_path(cubic(), file.path()), &["has 1025 MiB; the limit is 1024 MiB"]);
    let block = |nodes| Sbp::finite_difference(2, nodes).unwrap();
    assert_refused(from_path(block(100_000), &path("bend.msh")), &["4.00e15 nodes"]);
    assert_refused(
        from_path(block(400_000), &path("sector.msh")),
        &["checking the elements takes about", "TiB of memory"],
    );
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    for name in ["sector.msh", "sector-binary.msh", "sector-v2.msh", "sector-v2-binary.msh"] {
        let bytes = fs::read(path(name)).unwrap();
        for length in 1..bytes.len() - 1 {
            assert_refused(from_bytes(&bytes[..length]), &["cut off"]);
        }
    }
    // This format has no end marker: a cut shows as a broken record or as faces without a group.
    let text = text_of("sector.inp");
    for length in 1..text.find("\n*ELSET").unwrap() - 1 {
        assert!(from_bytes(&text[..length]).is_err(), "{length}");
    }
}

#[test]
fn hohqmesh_s_files_cut_at_any_line_are_refused() {
    for name in ["half-disc.mesh", "half-disc.inp", "quarter-ring.mesh"] {
        let text = text_of(name);
        for (length, _) in text.trim_end().match_indices('\n') {
            assert!(from_bytes(&text[..length]).is_err(), "{name}: {length}");
        }
    }
}

#[test]
fn several_instances_are_refused_as_such() {
    let instance = format!("*Instance, name=a\n{PAIR}*End Instance\n");
    assert_eq!(from_bytes(&instance).unwrap().elements(), 2);
    assert_refused(from_bytes(instance.repeat(2)), &["has 2 parts or instances"]);
}

#[test]
fn names_what_cannot_be_joined_or_left_to_the_rest() {
    let read = |text: &str, reading: Reading| Grid::unstructured(cubic(), parse(text.as_bytes())?, reading);
    let joining =
        |first: &str, second: &str| Reading { periodic: vec![[first.into(), second.into()]], ..Reading::default() };
    assert_refused(
        read(&text_of("sector.msh"), joining("inner", "outer")),
        &["`inner` and `outer` are not translations"],
    );
    assert_refused(read(&text_of("sector.msh"), joining("inner", "7")), &["have 3 and 4 faces"]);
    assert_refused(read(&text_of("sector.msh"), joining("inner", "outter")), &["did you mean `outer`"]);
    let cracked = PAIR.replace("22, 2, 3, 6, 5", "22, 7, 3, 6, 8").replace("*ELEMENT", "7, 1, 0\n8, 1, 1\n*ELEMENT");
    let cracked = &cracked[..cracked.find("*NSET").unwrap()];
    assert_refused(read(cracked, Reading { has_rest: true, ..Reading::default() }), &["duplicate nodes"]);
}

#[test]
fn damaged_files_give_an_error_or_a_sound_grid() {
    let mut rng = fastrand::Rng::with_seed(1);
    let sectors = ["sector.msh", "sector-binary.msh", "sector-v2-binary.msh", "sector-partitioned.msh", "sector.inp"];
    let others = ["periodic-square-1.msh", "periodic-square-2.msh", "periodic-cube-v2.msh", "bend-serendipity.inp"];
    for name in sectors.into_iter().chain(others).chain(["half-disc.mesh", "half-disc.inp"]) {
        let original = fs::read(path(name)).unwrap();
        let mut refused = 0;
        for _ in 0..1000 {
            let bytes = text::damaged(&original, &mut rng);
            match from_bytes(&bytes) {
                Ok(grid) => {
                    assert!((0..grid.elements()).flat_map(|element| grid.masses(element)).all(|mass| mass > 0.0));
                    assert_partitions_agree(&grid, 2);
                }
                Err(_) => refused += 1,
            }
        }
        assert!((1..1000).contains(&refused), "{name}");
    }
}
