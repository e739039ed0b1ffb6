//! Every kind of shader translates for every API, and a failing device gives an error.

use std::mem::offset_of;
use std::sync::Arc;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use wgpu::BufferUsages;

use super::control::{Control, Stage};
use super::device::Device;
use super::kernel::{Cost, Kernel};
use super::layout::{Layout, Part};
use super::partitions::Partitions;
use super::pipeline::standalone;
use super::recorder::{Dispatch, MOST_WORK, Recorder};
use super::solver::Solver;
use super::{Adapter, Limits, Setup, namespace, shader};
use crate::scheme::{Backend, Problem};
use crate::simulation::Plan;
use crate::{BackendChoice, Case, Options, Precision, Simulation};

pub(super) fn problem(name: &str, overrides: &[&str]) -> Arc<Problem> {
    Plan::new(&Case::load(name, overrides).unwrap(), &Options::new(BackendChoice::Cpu, Precision::F32)).unwrap().problem
}

pub(super) fn setup(adapter: Option<&str>, precision: Precision) -> Setup {
    Setup {
        adapter: Adapter::choose(adapter, None, false, 0).unwrap(),
        precision,
        limits: Limits::DEFAULT,
        partition_nodes: None,
    }
}

fn parse(source: &str) -> (naga::Module, naga::valid::ModuleInfo) {
    let module =
        naga::front::wgsl::parse_str(source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
    let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module);
    (module, info.unwrap_or_else(|error| panic!("{}", error.emit_to_string(source))))
}

/// Runs the kernel `main` of `source`, which reads binding 0 and writes this many numbers to binding 1.
pub(crate) fn run_kernel(
    source: &str,
    precision: Precision,
    inputs: &[f64],
    outputs: usize,
    workgroups: usize,
) -> Vec<f64> {
    // wgpu would not say what is wrong.
    parse(source);
    let device = Device::new(&setup(None, precision).adapter, precision, Limits::DEFAULT).unwrap();
    let module = device.device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(source.into()),
    });
    let (mut recorder, bytes) = (Recorder::new(device.clone()), outputs * precision.bytes());
    let (inputs, results) = (
        recorder.buffer_of("inputs", &device.encode(inputs), BufferUsages::STORAGE),
        device.buffer("results", bytes, BufferUsages::STORAGE),
    );
    let (pipeline, bindings) = &standalone(&device, &module, "main", &[(0, &inputs), (1, &results)]);
    recorder.dispatch(&Dispatch { name: "main", pipeline, bindings, offsets: &[], workgroups, work: 0.0 }).unwrap();
    device.decode(&recorder.read(&[(&results, 0..bytes)]).unwrap())
}

#[test]
fn the_host_s_structures_are_the_shader_s_name_by_name() {
    macro_rules! check {
        ($module:expr, $name:literal, $type:ty: $($field:ident)*) => {
            let wgsl = $module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some($name)).unwrap().1;
            let naga::TypeInner::Struct { members, .. } = &wgsl.inner else { panic!("{wgsl:?}") };
            let offsets: Vec<_> = members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize)).collect();
            assert_eq!(offsets, [$((stringify!($field), offset_of!($type, $field))),*]);
        };
    }
    fn check<R>(precision: Precision) {
        let (module, _) = parse(&shader::whole(&problem("sod", &[]), precision, Limits::DEFAULT, false).unwrap());
        check!(module, "Stage", Stage<R>: substep share memory time end increment_weight result_weight index is_last);
        check!(module, "Part", Part: first_element end_element nodes boundary_ghosts listed_ghosts ghosts given_nodes first_node is_last
            diffusive_fluxes fractions listed_fluxes given_states ledger totals partials coefficients normals open_sides mortar_numbers course listed_faces
            boundary_links inward_links send_links mortar_links zero);
        check!(module, "Control", Control<R>: horizon longest ceiling span boundary_rates given_dt given_c_h step cleaning_speed source_rate
            rate_factors unit_rate rate added_rate time elapsed dt c_h allowed count started stop fault complaint
            failed_stage knows_rates padding step_violations violations sizes);
    }
    check::<f32>(Precision::F32);
    check::<f64>(Precision::F64);
}

#[test]
fn the_kernels_leave_a_system_its_prefix() {
    assert!(!shader::KERNELS.contains(namespace::PREFIX));
}

/// What a compiler with fast math would remove: a clamp to the largest number, or a comparison of a value with itself.
fn removable_guards(module: &naga::Module) -> Vec<&str> {
    use naga::{BinaryOperator as Operator, Expression, Literal, MathFunction};
    let has_one = |function: &&naga::Function| {
        let is_largest = |operand| match function.expressions[operand] {
            Expression::Literal(Literal::F32(value)) => value.abs() == f32::MAX,
            Expression::Literal(Literal::F64(value)) => value.abs() == f64::MAX,
            _ => false,
        };
        function.expressions.iter().any(|(_, expression)| match *expression {
            Expression::Binary { op: Operator::Equal | Operator::NotEqual, left, right } => left == right,
            Expression::Math {
                fun: MathFunction::Min | MathFunction::Max | MathFunction::Clamp,
                arg,
                arg1,
                arg2,
                ..
            } => [Some(arg), arg1, arg2].into_iter().flatten().any(is_largest),
            _ => false,
        })
    };
    let kernels = module.entry_points.iter().map(|kernel| &kernel.function);
    let functions = module.functions.iter().map(|(_, function)| function).chain(kernels);
    functions.filter(has_one).filter_map(|function| function.name.as_deref()).collect()
}

#[test]
fn guards_that_fast_math_removes_are_found() {
    let source =
        "fn a(x: f32) -> f32 { return max(x, -3.4028234663852886e38); } fn b(x: f32) -> bool { return x != x; }
        fn c(x: f32) -> f32 { return max(x, 1e-38); }";
    assert_eq!(removable_guards(&parse(source).0), ["a", "b"]);
}

#[test]
fn every_kind_of_shader_translates_to_spirv_msl_and_hlsl() {
    const ALL_BOUNDS: &str = "limiter=(bounds: [LocalDensity, LocalEntropy, Positivity(0.1)], smoothness_gate: 1e-3)";
    const SECOND_ORDER: &str = "limiter=(indicator: Sharp, finite_volume: SecondOrder, blending: Element)";
    const LONG_BLOCKS: &str = "scheme.operator=SbpFd(order: 4, nodes: 70)";
    let kinds: [(&str, &[&str]); 19] = [
        ("rayleigh-collapse", &[]),
        ("refined-tsunami", &[r#"scalars={"dye": "x"}"#, r#"refine.follow=["dye"]"#]),
        ("orszag-tang-warped", &[r#"refine=(levels: 1, level: "rho * x")"#]),
        ("valley-flood", &[r#"sources.mass="1e-9 * (discharge(H - b) > 1)""#]),
        ("warm-bubble", &[ALL_BOUNDS, "time.integrator=Ssprk3"]),
        ("hartmann", &[r#"sources.energy="-p^2""#]),
        ("rayleigh-taylor", &[]),
        ("viscous-cylinder", &[]),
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
            let (module, info) = parse(&shader::whole(&problem, precision, Limits::DEFAULT, true).unwrap());
            assert_eq!(removable_guards(&module), [""; 0], "{name}");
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
    let solver = Solver::new(simulation.problem.clone(), &setup(None, simulation.precision())).unwrap();
    let device = solver.recorder.device.device.clone();
    simulation.backend = Box::new(solver);
    device
}

#[test]
fn large_meshes_are_cut_to_fit_a_buffer_and_a_submission() {
    for (name, elements, degree, precision) in [
        ("orszag-tang", "[512,512]", 3, Precision::F32),
        ("blast-3d", "[40,40,40]", 3, Precision::F32),
        ("blast-3d", "[4,4,4]", 15, Precision::F64),
    ] {
        let problem =
            problem(name, &[&format!("mesh.elements={elements}"), &format!("scheme.operator=Dgsem(degree: {degree})")]);
        let layout = Layout::new(&problem, precision, Limits::DEFAULT);
        let partitions = Partitions::new(&problem, &layout, Limits::DEFAULT.buffer, None).unwrap();
        assert!(partitions.list.len() > 1);
        for partition in &partitions.list {
            let (part, sizes) = layout.arrange(super::partitions::counts(&problem, partition));
            let work = Cost { problem: &problem, layout: &layout }.work(Kernel::Limit) * f64::from(part.nodes);
            assert!(sizes.largest() <= Limits::DEFAULT.buffer && work <= MOST_WORK);
        }
    }
}

#[test]
fn another_mesh_keeps_the_kernels() {
    let sides = r#"boundaries={"y_min": Wall, "y_max": Outflow}"#;
    let graded = r#"mesh.warp=["x + max(x - 0.5, 0) / 4", "y"]"#;
    let mut solver =
        Solver::new(problem("sedov", &["mesh.elements=[2,2]", sides]), &setup(None, Precision::F32)).unwrap();
    let pipeline = |solver: &mut Solver| {
        solver.shaders.get_mut(&false).unwrap().pipeline(&solver.recorder.device, Kernel::Predict).clone()
    };
    let first = pipeline(&mut solver);
    solver
        .set_mesh(problem("sedov", &["mesh.elements=[6,5]", "mesh.min=[0,0]", "mesh.max=[1,1]", sides, graded]))
        .unwrap();
    assert!(pipeline(&mut solver) == first);
    solver.set_mesh(problem("sedov", &["mesh.elements=[2,2]", sides, r#"mesh.warp=["x", "y + x / 4"]"#])).unwrap();
    assert!(pipeline(&mut solver) != first, "a curved mesh has kernels of its own");
}
