//! Every kind of shader translates for every API, and a failing device gives an error.

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::partitions::Partitions;
use super::solver::Solver;
use super::{Adapter, shader};
use crate::scheme::Problem;
use crate::simulation::grid;
use crate::world::World;
use crate::{Case, Precision, Simulation};

fn problem(name: &str, overrides: &[&str]) -> Problem {
    let case = Case::load(name, overrides).unwrap();
    Problem::new(&case, grid(&case, |_, _| Ok(())).unwrap(), World::single()).unwrap()
}

#[test]
fn every_kind_of_shader_translates_to_spirv_msl_and_hlsl() {
    const ALL_BOUNDS: &str = "limiter=(bounds: [LocalDensity, LocalEntropy, Positivity(0.1)], smoothness_gate: 1e-3)";
    const SECOND_ORDER: &str = "limiter=(indicator: Sharp, finite_volume: SecondOrder, blending: Element)";
    const LONG_BLOCKS: &str = "scheme.operator=SbpFd(order: 4, nodes: 70)";
    let kinds: [(&str, &[&str]); 11] = [
        ("orszag-tang", &[]),
        ("orszag-tang", &["mesh.elements=[2,2]", LONG_BLOCKS, ALL_BOUNDS, "scheme.surface_flux=Hlld"]),
        ("orszag-tang-warped", &[SECOND_ORDER, "scheme.volume_flux=Derigs"]),
        ("alfven-wave", &["limiter=None", "time.integrator=Lsrk54", "scheme=(volume_flux: Central)"]),
        ("brio-wu", &["scheme.operator=Dgsem(degree: 15)"]),
        ("blast-3d", &["mesh.elements=[2,2,2]", "scheme.operator=Dgsem(degree: 7)", ALL_BOUNDS]),
        ("cylinder", &[]),
        ("sod", &[SECOND_ORDER, "scheme.surface_flux=Hllc"]),
        ("sedov", &[ALL_BOUNDS]),
        ("dam-break", &["limiter=(bounds: [LocalDensity, Positivity(0.1)])"]),
        ("two-phase-bubble", &["limiter=(indicator: Loehner, bounds: [LocalDensity, Positivity(0.1)])"]),
    ];
    for (name, overrides) in kinds {
        let problem = problem(name, overrides);
        for precision in [Precision::F32, Precision::F64] {
            let layout = Partitions::new(&problem, precision, 128 << 20, None).unwrap().layout;
            let source = shader::source(&problem, &layout, true);
            assert!(!source.lines().any(|line| line.ends_with("// unrolled")), "a marked loop was left");
            let module = naga::front::wgsl::parse_str(&source)
                .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
            let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module);
            let info = info.unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
            assert!(!spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap().is_empty());
            // Only Vulkan has f64.
            if precision == Precision::F32 {
                let options = msl::Options { lang_version: (2, 1), ..Default::default() };
                let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
                assert!(metal.entry_point_names.iter().all(Result::is_ok), "{name}: {:?}", metal.entry_point_names);
                let direct = hlsl::Writer::new(&mut String::new(), &Default::default(), &Default::default())
                    .write(&module, &info, None);
                assert!(direct.unwrap().entry_point_names.iter().all(Result::is_ok), "{name}");
            }
        }
    }
}

/// Gives `simulation` another GPU back end, without a state, and hands out its device.
pub(crate) fn expose_device(simulation: &mut Simulation) -> wgpu::Device {
    let adapter = Adapter::choose(None, None, false, 0).unwrap();
    let solver = Solver::new(simulation.problem.clone(), &adapter, simulation.precision(), None).unwrap();
    let device = solver.device.device.clone();
    simulation.backend = Box::new(solver);
    device
}

/// Lavapipe's memory is the process's, so the test runs again in a process that has a limit on it.
#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs lavapipe, as it would starve a real GPU's other users; .ci/run runs it"]
fn too_little_memory_is_an_error_with_the_estimate() {
    const LIMITED: &str = "SUBFLUX_TEST_IS_LIMITED";
    let adapter = Adapter::choose(Some("llvmpipe"), None, false, 0).unwrap();
    if std::env::var_os(LIMITED).is_none() {
        let (mut again, script) = (std::process::Command::new("sh"), r#"ulimit -d 2000000 && exec "$0" "$@""#);
        again.args(["-c", script]).arg(std::env::current_exe().unwrap()).args(["--ignored", "too_little_memory"]);
        let output =
            again.envs([(LIMITED, "1"), ("RAYON_NUM_THREADS", "2"), ("LP_NUM_THREADS", "2")]).output().unwrap();
        return assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
    }
    let problem = problem("orszag-tang", &["mesh.elements=[512,512]"]).into();
    // The host needs a little room, whatever the devices leave.
    let reserve = std::hint::black_box(Vec::<u8>::with_capacity(128 << 20));
    let other = super::device::Device::new(&adapter, Precision::F32).unwrap();
    let buffer = || other.buffer("filler", 128 << 20, wgpu::BufferUsages::STORAGE);
    let filler: Vec<_> = std::iter::repeat_with(buffer).take(4096).take_while(|_| other.check().is_ok()).collect();
    drop(reserve);

    let error = Solver::new(problem, &adapter, Precision::F32, None).err().unwrap().to_string();
    assert!(error.contains("the GPU has too little memory") && error.contains("needs about 1.1"), "{error}");
    drop(filler);
}

#[test]
fn large_meshes_are_cut_to_fit_the_default_binding_limit() {
    for (name, elements) in [("orszag-tang", "mesh.elements=[1024,1024]"), ("blast-3d", "mesh.elements=[48,48,48]")] {
        let problem = problem(name, &[elements, "scheme.operator=Dgsem(degree: 3)"]);
        let partitions = Partitions::new(&problem, Precision::F32, 128 << 20, None).unwrap();
        assert!(partitions.list.len() > 1 && partitions.layout.largest_buffer() <= 128 << 20);
    }
}
