use std::fs;

use super::*;
use crate::ErrorKind;
use crate::systems::Euler;

const SMALL: &str = r#"(
    equations: Euler(gamma: 1.4),
    mesh: Box(min: [0, 0], max: [1, 1], elements: [4, 4]),
    define: { "r": "sqrt(x^2 + y^2)" },
    initial: { "rho": "1 + r", "p": 1 },
    time: (end: 0.5, step: Fixed(0.01)),
)"#;

/// Every field, and most ways to spell a value.
const FULL: &str = r##"#![enable(implicit_some)]
// Löhner /* not nested
Case(
    title: "A \"title\"\twith\u{e9}scapes\n<&>\\ 'é'", /* outer /* inner */ outer */
    equations: GlmMhd(gamma: "5/3", mu0: 2, cleaning_speed: Fixed(1e0), divergence_term: Janhunen, damping: .5),
    mesh: Box(min: (0, -1, 0), max: ["side", +1., 1_0], elements: [2, "2*n", 2], warp: ["x", r#"y + x"#, "z"]),
    scheme: (operator: SbpFd(order: 4, nodes: 13), volume_flux: Some(Derigs), surface_flux: "Central"),
    limiter: (
        blending: Element,
        indicator: Constant("x / side"),
        bounds: [LocalDensity, LocalEntropy, Positivity(0.1)],
        finite_volume: SecondOrder(slope: Minmod, flux: Rusanov),
        smoothness_gate: 0.01,
    ),
    define: { "side": "sqrt(2)", "n": 3, "wave": "sin(x - t)" },
    initial: { "p": 2, "rho": "2 + wave", "B1": -1 },
    exact: State({ "rho": 1, "p": "1 + t" }),
    boundaries: { "x_min": State({ "rho": 1, "p": 1 }), "x_max": Outflow, "z_min": Wall, "z_max": Exact },
    time: (end: 1, step: Cfl(0.3), integrator: Ssprk43),
    output: (
        snapshot_every: 0.25,
        history_every: None,
        checkpoint_every: 5e-1,
        formats: [Vtu, Gif],
        pictures: ["rho", (field: "p", log: true, range: [0.1, 10])],
        plane: Z(0.5),
        slices: [(name: "y=0.5", from: [0, 0.5, 1], to: [1, 0.5, 1])],
    ),
)"##;

/// Loads `bytes` as the file `my café.ron`.
fn load(bytes: impl AsRef<[u8]>, overrides: &[&str]) -> Result<Case> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("my café.ron");
    fs::write(&path, bytes).unwrap();
    Case::load(path, overrides)
}

/// All of a case but where it came from.
fn contents(case: &Case) -> String {
    format!("{:?}", Case { name: String::new(), file: None, origin: None, ..case.clone() })
}

fn assert_reads_back(case: &Case) {
    let text = case.to_ron();
    assert_eq!(contents(&Case::parse(&text).expect(&text)), contents(case));
    ron::value::RawValue::from_ron(&text).expect(&text);
}

fn assert_refused(result: Result<Case>, expected: &str) {
    let error = result.expect_err(expected);
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(error.to_string().contains(expected), "expected `{expected}` in:\n{error}");
}

#[test]
fn every_field_is_read() {
    let case = Case::parse(FULL).unwrap();
    assert_eq!(case.title, "A \"title\"\twithéscapes\n<&>\\ 'é'");
    let text = contents(&case);
    for expected in [
        "gamma: 1.6666666666666667, mu0: 2.0, cleaning_speed: Fixed(1.0), divergence_term: Janhunen, damping: 0.5",
        "min: [0.0, -1.0, 0.0], max: [1.4142135623730951, 1.0, 10.0], elements: [2, 6, 2], warp: [\"x\", \"y + x\"",
        "SbpFd { order: 4, nodes: 13 }, volume_flux: Some(\"Derigs\"), surface_flux: \"Central\"",
        "Element, indicator: Some(Constant(\"x / side\")), bounds: [LocalDensity, LocalEntropy, Positivity(0.1)]",
        "SecondOrder { slope: Minmod, flux: Some(\"Rusanov\") }, smoothness_gate: Some(0.01)",
        "(\"x_max\", Outflow), (\"z_min\", Wall), (\"z_max\", Exact)",
        "end: 1.0, step: Cfl(0.3), integrator: Ssprk43",
        "snapshot_every: Some(0.25), history_every: None, checkpoint_every: Some(0.5), formats: [Vtu, Gif]",
        "log: true, range: Some([0.1, 10.0]), elements: false, mirrored: false }]), plane: Some(Z(0.5))",
        "from: [0.0, 0.5, 1.0], to: [1.0, 0.5, 1.0], points: 512",
    ] {
        assert!(text.contains(expected), "expected `{expected}` in {text}");
    }
    let mut state = [f64::NAN; 9];
    case.state_program(&case.initial).unwrap().evaluate([1.0, 0.0, 0.0], 1.0, &mut state);
    assert_eq!(state, [2.0, 0.0, 0.0, 0.0, 2.0, -1.0, 0.0, 0.0, 0.0]);
    assert_eq!(case.exact_state().unwrap()[1].1.to_string(), "1 + t");
    assert_reads_back(&case);
    ron::value::RawValue::from_ron(FULL.split_once('\n').unwrap().1).unwrap();
}

#[test]
fn built_in_and_documented_cases_load_and_read_back() {
    assert!(builtin::names().contains(&"orszag-tang"));
    for name in builtin::names() {
        let case = Case::load(name, &[]).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(case.name(), name);
        assert_eq!(case.mesh_bytes().is_some(), case.mesh.file().is_some());
        assert_reads_back(&case);
    }
    for page in [include_str!("../../docs/case-format.md"), include_str!("../../docs/physics.md")] {
        let example = page.split("```").find_map(|block| block.strip_prefix("ron"));
        assert_reads_back(&Case::parse(example.unwrap()).unwrap());
    }
    assert_refused(Case::load("orzag-tang", &[]), "did you mean `orszag-tang`?");
}

#[test]
fn a_case_built_in_rust_equals_its_text() {
    let mesh = Mesh::cuboid(&[0.0; 2], &[1.0; 2], &[4; 2]);
    let case = Case::new(Euler::new(1.4), mesh, 0.5).with_definition("r", "sqrt(x^2 + y^2)").unwrap();
    let mut case = case.with_initial("rho", 7).unwrap();
    assert_eq!(case.validate().unwrap_err().to_string(), "initial: `p` is missing; Euler needs rho, p");
    case = case.with_initial("p", 1).unwrap().with_initial("rho", "1 + r").unwrap();
    case.time.step = Step::Fixed(0.01);
    assert_eq!(contents(&case), contents(&Case::parse(SMALL).unwrap()));
    let without_equations = SMALL.replace("equations: Euler(gamma: 1.4),", "");
    assert_eq!(contents(&case), contents(&Case::parse_with(&without_equations, Euler::new(1.4)).unwrap()));
    assert_refused(Case::parse_with(SMALL, Euler::new(1.4)), "remove this field");
    case.time.end = f64::NAN;
    assert_refused(case.validate().map(|()| case), "time.end: must be a positive number, not NaN");
}

#[test]
fn an_error_shows_its_line() {
    let message = Case::parse(&SMALL.replace("1 + r", "1 + R")).unwrap_err().to_string();
    let lines: Vec<_> = message.lines().collect();
    assert!(lines[0].starts_with("case:5:28: initial.rho: unknown name `R`; did you mean `r`?"), "{message}");
    assert_eq!(lines[1..], [r#"   5 |     initial: { "rho": "1 + R", "p": 1 },"#, &format!("{:34}^", "")]);
    let late = load(FULL, &[]).unwrap().error("boundaries.x_min.p", "too low").to_string();
    assert!(late.contains("my café.ron:18:46: boundaries.x_min.p: too low\n"), "{late}");
}

#[test]
fn mistakes_in_the_text_are_named() {
    for (from, to, expected) in [
        ("time:", "tmie:", "6:5: unknown field `tmie`; did you mean `time`?"),
        ("gamma", "Gamma", "did you mean `gamma`? Case matters"),
        ("Euler", "euler", "did you mean `Euler`?"),
        ("\"rho\"", "\"Rho\"", "5:16: initial.Rho: unknown Euler primitive variable `Rho`; did you mean `rho`?"),
        ("end: 0.5, ", "", "time: the field `end` is missing"),
        ("0.5", "0,5", "6:18: a decimal comma"),
        ("0.01", "0,01", "decimal comma"),
        ("gamma: 1.4", "1,4", "decimal comma"),
        ("\"p\": 1", "\"p\": 1,5", "decimal comma"),
        ("[1, 1]", "[1,5, 1]", "decimal comma"),
        ("1 + r", "1,5 + r", "decimal comma"),
        ("\"p\": 1", "\"p\": 1, p: 2", "`p` is already given in line 5"),
        ("time:", "mesh: 1, time:", "`mesh` is already given in line 3"),
        ("1.4", "7/5", "needs quotes"),
        ("1.4", "pi", "an expression in quotes"),
        ("1.4", "\"r\"", "must be a constant"),
        ("1.4", "\"1/0\"", "not a finite number"),
        ("1.4", "-inf", "not a finite number"),
        ("1.4", "1", "2:22: equations.gamma"),
        ("gamma:", "gamma =", "with a colon"),
        ("1.4),", "1.4)", "2:33: expected `,` or `)`"),
        ("1.4),", "1.4), # air", "comments start with `//`"),
        ("[4, 4]", "[4, 4", "expected `]` for the `[` of line 3"),
        ("[4, 4]", "[4.5, 4]", "whole number"),
        ("[4, 4]", "4", "expected a list"),
        ("y^2)\"", "y^2)", "4:20: this text runs past its line"),
        ("\"p\"", "'p'", "double quotes"),
        ("\"1 + r\"", r#""C:\mesh""#, "unknown escape"),
        ("Fixed(0.01)", "Auto(0.01)", "takes no arguments"),
        ("Fixed(0.01)", "Fixed", "expected one argument"),
        ("\"r\":", "\"x\":", "built in"),
    ] {
        assert!(SMALL.contains(from), "{from}");
        assert_refused(Case::parse(&SMALL.replace(from, to)), expected);
    }
    assert_refused(Case::parse(""), "the text ends");
}

#[test]
fn impossible_combinations_are_refused() {
    for (overrides, expected) in [
        ("scheme.volume_flux=Derigs", "The choices are Ranocha, Central"),
        ("scheme.surface_flux=rusanov", "did you mean `Rusanov`?"),
        ("scheme.operator.degree=16", "from 1 to 15"),
        ("scheme.operator=SbpFd(order: 4, nodes: 12)", "at least 13"),
        ("limiter.bounds=[LocalEntropy]", "acts where LocalDensity does"),
        ("limiter.bounds=[Positivity(0.1), Positivity(0.2)]", "twice"),
        ("limiter.bounds=[Positivity(1)]", "between 0 and 1"),
        ("limiter.bounds=[LocalDensity]; time.integrator=Lsrk54", "cannot keep"),
        ("limiter.bounds=[LocalEntropyEverywhere]; equations=ShallowWater(1)", "it has LocalDensity, Positivity"),
        ("limiter.indicator=Loehner; scheme.operator=Dgsem(1)", "three nodes"),
        ("limiter.indicator=Constant(2)", "from 0 to 1"),
        ("limiter.indicator=Constant(\"t\")", "cannot depend on t"),
        ("limiter.smoothness_gate=0.1", "there are none"),
        ("limiter.finite_volume=SecondOrder", "by an indicator"),
        ("boundaries.x_min=Wall", "`x_max` needs a condition too"),
        ("boundaries.xmin=Wall", "did you mean `x_min`?"),
        ("boundaries.z_min=Wall", "side of a 2D box"),
        ("boundaries={x_min: Exact, x_max: Wall}", "needs the case's exact solution"),
        ("exact=State({rho: 1})", "`p` is missing"),
        ("initial.p=\"sqrt(-1)\"", "NaN"),
        ("mesh.max.1=0", "y runs from 0.0 to 0.0"),
        ("mesh.elements=[4]", "--set mesh.elements=[4]: mesh.elements: expected 2 counts"),
        ("mesh.elements=[4, 0]", "at least one element"),
        ("mesh.elements=[1e6, 1e6]", "1.60e13 nodes"),
        ("mesh.elements=[1, 1, 1]; equations=ShallowWater(1)", "1 to 2 directions"),
        ("mesh.warp=[\"x\"]", "one expression per direction"),
        ("mesh=File(\"nowhere.msh\")", "there is no file nowhere.msh"),
        ("mesh=File(\"builtin:nowhere.msh\")", "unknown built-in mesh"),
        ("time.step=Cfl(0)", "positive"),
        ("time.step=Fixed(1e-30)", "5.00e29 steps"),
        ("output.snapshot_every=1e-6", "5.00e5 snapshots"),
        ("output.pictures=[\"alfa\", \"B1\"]", "unknown Euler field `alfa`"),
        ("output.pictures=[(field: \"p\", log: true, range: [0, 1])]", "positive range"),
        ("output.pictures=[\"p\", \"p\"]", "twice"),
        ("output.plane=Z(0)", "3D"),
        ("output.slices=[(name: \"a\", from: [0, 0], to: [1, 1], points: 0)]", "from 1 to 1000000, not 0"),
        ("output.slices=[(name: \"../up\", from: [0, 0], to: [1, 1])]", "file name"),
        ("output.slices=[(name: \"a\", from: [0], to: [1])]", "one number per direction"),
        ("output.slices=[(name: \"a\", from: [0, 0], to: [1, 1]), (name: \"A\", from: [0, 0], to: [1, 0])]", "twice"),
    ] {
        assert_refused(load(SMALL, &overrides.split("; ").collect::<Vec<_>>()), expected);
    }
}

#[test]
fn fields_of_a_user_s_system_must_make_distinct_file_names() {
    let case = load(SMALL, &[]).unwrap();
    let check = |field: &str| case.check_picture_name("output.pictures.1", &["H", field].map(Picture::new), 1);
    assert_eq!(check("v² (mean)"), Ok(()));
    for (field, reason) in [("../h", "file name"), ("p/rho", "file name"), ("", "file name"), ("h", "twice")] {
        assert!(check(field).unwrap_err().to_string().contains(reason), "{field}");
    }
}

#[test]
fn overrides_edit_create_and_remove() {
    for (text, overrides, expected) in [
        (SMALL, "mesh.elements=[64,64]; mesh.elements.1 = 8", "elements: [64, 8]"),
        (SMALL, "initial.rho=2; initial.v1=sin(x) / 2", r#"[("rho", "2"), ("p", "1"), ("v1", "sin(x) / 2")]"#),
        (SMALL, "define.g=5/3; equations.gamma=g", "gamma: 1.6666666666666667"),
        (
            SMALL,
            "limiter.blending=Element; limiter.indicator.epsilon=0.1",
            "Element, indicator: Some(Loehner { epsilon: 0.1",
        ),
        (SMALL, "scheme.operator=Dgsem(2); scheme.operator.degree=5", "Dgsem { degree: 5 }"),
        (SMALL, "title=Run 2: a=b", "title: \"Run 2: a=b\""),
        (SMALL, "equations=BaerNunziato([2, 3]); initial={phi: 0.5, rho_a: 1, p_a: 1, rho_b: 1, p_b: 1}", "[0.0, 0.0]"),
        (FULL, "limiter=None", "Subcell, indicator: None, bounds: []"),
        (FULL, "limiter=None; limiter.indicator=Loehner", "Loehner { epsilon: 0.2 }), bounds: []"),
        (FULL, "initial.B1=None; boundaries.x_min.rho=3", r#"State([("rho", "3")"#),
        (FULL, "define.n=4", "elements: [2, 8, 2]"),
    ] {
        let case = load(text, &overrides.split("; ").collect::<Vec<_>>()).unwrap_or_else(|error| panic!("{error}"));
        assert!(contents(&case).contains(expected), "expected `{expected}` in {case:?}");
        assert_reads_back(&case);
    }
    for (assignment, expected) in [
        ("time.edn=1", "--set time.edn=1: time: unknown field `edn`; did you mean `end`?"),
        ("time.end=-1", "--set time.end=-1: time.end: must be a positive"),
        ("time.end=0,5", "decimal comma"),
        ("time.end=", "the text ends"),
        ("time.end", "PATH=VALUE"),
        ("time..end=1", "names joined by points"),
        ("time.end.x=1", "has no fields"),
        ("time.step=Fixed(0.1", "never closed"),
        ("mesh.elements.3=1", "this list of 3"),
        ("define.wvae=1", "no expression uses this name; did you mean `wave`?"),
    ] {
        assert_refused(load(FULL, &[assignment]), expected);
    }
}

#[test]
fn encodings_and_line_ends_do_not_matter() {
    let expected = contents(&Case::parse(FULL).unwrap());
    let windows = FULL.replace('\n', "\r\n").replace("    ", "\t");
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let latin1 = windows.chars().map(|c| c as u8).collect();
    let marked = format!("\u{feff}{windows}");
    for bytes in [utf16(&windows), utf16(&marked), latin1, marked.into_bytes()] {
        let case = load(bytes, &[]).unwrap();
        assert_eq!((case.name(), contents(&case)), ("my café", expected.clone()));
    }
}

#[test]
fn a_mesh_path_is_relative_to_the_case_and_survives_a_copy() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mesh) = (folder.path().join("flow.ron"), folder.path().join("a b.msh"));
    fs::write(&mesh, "").unwrap();
    let text = SMALL
        .replace("Box(min: [0, 0], max: [1, 1], elements: [4, 4])", r#"File("a b.msh"), boundaries: {"a.1": Wall}"#);
    fs::write(&path, text).unwrap();
    let case = Case::load(&path, &["boundaries.a.1=Outflow"]).unwrap();
    assert!(matches!(&case.mesh, Mesh::File(found) if *found == mesh));
    assert!(matches!(case.boundaries[..], [(_, Boundary::Outflow)]));
    assert_eq!(contents(&load(case.to_ron(), &[]).unwrap()), contents(&case));
    for assignment in ["mesh=File(\"a b.msh\")", "mesh.path=a b.msh"] {
        assert_refused(Case::load(&path, &[assignment]), "there is no file a b.msh");
    }
    assert_refused(Case::load(folder.path(), &[]), "is a folder");
}

#[test]
fn oversized_input_is_refused() {
    assert_refused(load(" ".repeat(crate::notation::MAX_BYTES + 5), &[]), "this has 1048581");
    for opening in ["(", "[", "Some(", "{a:"] {
        assert_refused(Case::parse(&opening.repeat(100_000)), "nest more than 32 deep");
    }
    assert_refused(Case::parse(&"/*".repeat(100_000)), "never closed");
    assert_refused(Case::parse(&format!("[{}]", "1,".repeat(100_000))), "more than 1024 items");
    assert_refused(load(SMALL, &[&format!("{}b=1", "a.".repeat(100_000))]), "a few names");
    let deeper: Vec<_> = (1..2000).map(|depth| format!("{}=(())", vec!["a"; depth % 32 + 1].join("."))).collect();
    assert_refused(load(SMALL, &deeper.iter().map(String::as_str).collect::<Vec<_>>()), "unknown field `a`");
}

#[test]
fn damaged_cases_are_refused_or_read_back() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut damage = |text: &str| {
        let mut bytes = text.as_bytes().to_vec();
        for _ in 0..random.usize(1..3) {
            let (start, from) = (random.usize(..=bytes.len()), random.usize(..FULL.len() - 12));
            let end = bytes.len().min(start + random.usize(..3).pow(3));
            match random.u8(..8) {
                0 => bytes.truncate(start),
                1 | 2 => drop(bytes.splice(start..end, [random.u8(..)])),
                _ => drop(bytes.splice(start..end, FULL.bytes().skip(from).take(random.usize(..4).pow(2)))),
            }
        }
        crate::text::decode(&bytes)
    };
    let mut accepted = 0;
    for round in 0..6000 {
        let origin = match round % 3 {
            0 => Origin::new("case", FULL, &[&damage("boundaries.x_min=State({\"rho\": \"1 + y\", p: 2})")]),
            _ => Origin::new("case", &damage(FULL), &[]),
        };
        match origin.and_then(|origin| Case::from_origin(origin, None, std::path::Path::to_path_buf)) {
            Ok(case) => {
                accepted += 1;
                assert_reads_back(&case);
            }
            Err(error) => assert!(error.to_string().ends_with('^'), "{error}"),
        }
    }
    assert!((100..3000).contains(&accepted), "{accepted}");
}

#[test]
fn the_ron_crate_parses_every_shipped_case_and_what_is_written_of_it() {
    for name in builtin::names() {
        ron::value::RawValue::from_ron(builtin::find(name).unwrap()).expect(name);
        assert_reads_back(&Case::built_in(name, &[]).unwrap());
    }
}
