//! Every kind of shader translates for every API, and a failing device gives an error.

use std::sync::Arc;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::partitions::Partitions;
use super::solver::Solver;
use super::{Adapter, shader};
use crate::scheme::{Backend, Problem, Steps};
use crate::simulation::grid;
use crate::world::World;
use crate::{Case, Precision};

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

fn solver() -> Solver {
    let adapter = Adapter::choose(None, None, false, 0).unwrap();
    Solver::new(Arc::new(problem("sod", &[])), &adapter, Precision::F32, None).unwrap()
}

#[test]
fn a_lost_device_is_an_error() {
    let mut solver = solver();
    solver.device.device.destroy();
    let error = solver.advance(0.0, Steps::Exactly(1e-6), false).unwrap_err();
    assert!(error.to_string().contains("the GPU was lost"), "{error}");
    assert!(solver.state().is_err());
}

#[test]
fn large_meshes_are_cut_to_fit_the_default_binding_limit() {
    for (name, elements) in [("orszag-tang", "mesh.elements=[1024,1024]"), ("blast-3d", "mesh.elements=[48,48,48]")] {
        let problem = problem(name, &[elements, "scheme.operator=Dgsem(degree: 3)"]);
        let partitions = Partitions::new(&problem, Precision::F32, 128 << 20, None).unwrap();
        assert!(partitions.list.len() > 1 && partitions.layout.largest_buffer() <= 128 << 20);
    }
}
