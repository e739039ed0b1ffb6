//! A device with too little memory. Lavapipe's is the process's, so each test runs again in a process that has a limit on it.

use wgpu::{Buffer, BufferUsages};

use super::Limits;
use super::device::Device;
use super::solver::Solver;
use super::tests::{problem, setup};
use crate::{BackendChoice, Case, Options, Precision, Simulation};

/// Whether this is that process. If not, it runs the test of this name there.
fn is_limited(test: &str) -> bool {
    const LIMITED: &str = "SUBFLUX_TEST_IS_LIMITED";
    if std::env::var_os(LIMITED).is_some() {
        return true;
    }
    let (mut again, script) = (std::process::Command::new("sh"), r#"ulimit -d 2000000 && exec "$0" "$@""#);
    again.args(["-c", script]).arg(std::env::current_exe().unwrap()).args(["--ignored", test]);
    let output = again.envs([(LIMITED, "1"), ("RAYON_NUM_THREADS", "2"), ("LP_NUM_THREADS", "2")]).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
    false
}

/// Buffers that leave about 200 MiB, with which the host can still start a device.
fn filler() -> Vec<Buffer> {
    let _reserve = std::hint::black_box(Vec::<u8>::with_capacity(192 << 20));
    let other = Device::new(&setup(Some("llvmpipe"), Precision::F32).adapter, Precision::F32, Limits::DEFAULT).unwrap();
    let buffer = || other.buffer("filler", 32 << 20, BufferUsages::STORAGE);
    std::iter::repeat_with(buffer).take(4096).take_while(|_| other.check().is_ok()).collect()
}

#[test]
#[ignore = "needs lavapipe, as it would starve a real GPU's other users; .ci/run runs it"]
fn too_little_memory_is_an_error_with_the_estimate() {
    if is_limited("too_little_memory_is_an_error") {
        let (setup, problem) =
            (setup(Some("llvmpipe"), Precision::F32), problem("orszag-tang", &["mesh.elements=[384,384]"]));
        let _filler = filler();
        let error = Solver::new(problem, &setup).err().unwrap().to_string();
        assert!(error.contains("the GPU has too little memory") && error.contains("needs about 299"), "{error}");
    }
}

#[test]
#[ignore = "needs lavapipe, as it would starve a real GPU's other users; .ci/run runs it"]
fn too_little_memory_stops_the_refinement_and_not_the_run() {
    if is_limited("too_little_memory_stops") {
        let refine = r#"refine=(levels: 1, level: "t > 6.5e-6", every: 1, most_nodes: 1e7)"#;
        let changes = ["mesh.elements=[192,192]", "limiter=()", "time.step=Fixed(1e-6)", refine];
        // In f64 the device lacks far more than is left, so it never takes the last of what the host needs.
        let mut options = Options::new(BackendChoice::Gpu, Precision::F64);
        options.adapter = Some("llvmpipe".into());
        let mut simulation = Simulation::new(&Case::load("orszag-tang", &changes).unwrap(), &options).unwrap();
        (0..2).for_each(|_| simulation.step().unwrap());
        let (nodes, mass, _filler) =
            (simulation.nodes(), simulation.diagnostics().unwrap().get("mass").unwrap(), filler());
        assert_eq!(nodes, 768 * 768);
        while simulation.warnings().is_empty() && simulation.steps() < 7 {
            simulation.step().unwrap();
        }
        assert!(
            simulation.warnings().last().unwrap().contains("that the GPU's memory holds"),
            "{:?}",
            simulation.warnings()
        );
        assert_eq!(simulation.nodes(), nodes);
        assert!((simulation.diagnostics().unwrap().get("mass").unwrap() / mass - 1.0).abs() < 1e-6);
    }
}
