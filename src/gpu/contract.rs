//! Calls a system's WGSL functions one by one: see `shaders/contract.wgsl`.

use wgpu::BufferUsages;

use super::Setup;
use super::device::Device;
use super::layout::{Binding, Part};
use super::pipeline::{compile, standalone};
use super::recorder::{Dispatch, Recorder};
use crate::Result;
use crate::scheme::Problem;
use crate::systems::{Arguments, Function};

/// The numbers that each call gives, followed by zeros up to the size of a `State`.
pub(crate) fn evaluate(problem: &Problem, setup: &Setup, calls: &[(Function, &Arguments)]) -> Result<Vec<Vec<f64>>> {
    let source = super::shader::with_contract(problem, setup.precision, setup.limits)?;
    let device = Device::new(&setup.adapter, setup.precision, setup.limits)?;
    let module = compile(&device, problem, wgpu::ShaderSource::Wgsl(source.into()))?;

    let numbers = |(function, Arguments { states: [left, right], normal, c_h }): &(Function, &Arguments)| {
        let index = Function::NAMES.iter().position(|name| *name == function.name).unwrap_or_default();
        [&[index as f64, function.k as f64], &left[..], right, normal, &[*c_h]].concat()
    };
    let (mut recorder, state) = (Recorder::new(device.clone()), 4 * problem.variables().div_ceil(4).max(2));
    let bytes = calls.len() * state * setup.precision.bytes();
    let inputs = recorder.buffer_of(
        "calls",
        &device.encode(&calls.iter().flat_map(numbers).collect::<Vec<_>>()),
        BufferUsages::STORAGE,
    );
    let (results, first) = (device.buffer("results", bytes, BufferUsages::STORAGE), Binding::ALL.len() as u32);
    let part = device.buffer("part", size_of::<Part>(), BufferUsages::UNIFORM);
    let buffers = [(Binding::Part as u32, &part), (first, &inputs), (first + 1, &results)];
    let (pipeline, bindings) = &standalone(&device, &module, "call_system", &buffers);
    recorder.dispatch(&Dispatch {
        name: "call_system",
        pipeline,
        bindings,
        offsets: &[],
        workgroups: calls.len().div_ceil(64),
        work: 0.0,
    })?;
    Ok(device.decode(&recorder.read(&[(&results, 0..bytes)])?).chunks(state).map(<[f64]>::to_vec).collect())
}
