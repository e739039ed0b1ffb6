//! The host's side of `Stage` and `Control` in `shaders/kernels/storage.wgsl`. A test holds the layouts together by name.

use bytemuck::{Pod, Zeroable};

use crate::Precision;
use crate::math::Float;
use crate::scheme::{self, Course, Method, Pacing, StepRule, Steps, Violations};
use crate::systems::CleaningSpeed;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Stage<R> {
    pub substep: R,
    pub share: R,
    pub memory: R,
    pub time: R,
    pub end: R,
    pub increment_weight: R,
    pub result_weight: R,
    pub index: u32,
    pub is_last: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Control<R> {
    pub horizon: R,
    pub longest: R,
    pub ceiling: R,
    pub span: R,
    pub boundary_rates: [R; Course::TERMS],
    pub given_dt: R,
    pub given_c_h: R,
    pub step: R,
    pub cleaning_speed: R,
    pub source_rate: R,
    pub rate_factors: [R; 4],
    pub unit_rate: R,
    pub rate: R,
    pub added_rate: R,
    pub time: R,
    pub elapsed: R,
    pub dt: R,
    pub c_h: R,
    pub allowed: R,
    pub count: u32,
    pub started: u32,
    pub stop: u32,
    pub fault: u32,
    pub complaint: u32,
    pub failed_stage: u32,
    pub knows_rates: u32,
    pub padding: u32,
    pub step_violations: [u32; 4],
    pub violations: [u32; 4],
    pub sizes: [R; Steps::MOST],
}

/// Calls a function that is generic over the float type, with that of a precision.
macro_rules! in_precision {
    ($precision:expr, $function:ident($($argument:expr),*)) => {
        match $precision {
            Precision::F32 => $function::<f32>($($argument),*),
            Precision::F64 => $function::<f64>($($argument),*),
        }
    };
}

/// The size of `Control`, as far as this many steps write to it.
pub fn bytes(precision: Precision, steps: usize) -> usize {
    let whole = if precision == Precision::F32 { size_of::<Control<f32>>() } else { size_of::<Control<f64>>() };
    whole - (Steps::MOST - steps) * precision.bytes()
}

/// Stage number `index` of a method.
pub fn encode_stage(precision: Precision, method: &Method, index: usize) -> Vec<u8> {
    fn encode<R: Float>(method: &Method, index: usize) -> Vec<u8> {
        let (stage, is_last) = (method.stages[index], (index + 1 == method.stages.len()).into());
        let [substep, share, memory, time, end] =
            [stage.substep, stage.share, stage.memory.unwrap_or(0.0), stage.time, method.end_of_stage(index)]
                .map(R::splat);
        let ([increment_weight, result_weight], index) =
            (scheme::Stage::weights(method.stages, index).map(R::splat), index as u32);
        bytemuck::bytes_of(&Stage {
            substep,
            share,
            memory,
            time,
            end,
            increment_weight,
            result_weight,
            index,
            is_last,
        })
        .to_vec()
    }
    in_precision!(precision, encode(method, index))
}

/// What a batch of steps starts from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request {
    pub time: f64,
    pub horizon: f64,
    pub longest: f64,
    /// That of the boundary's course, if it follows one.
    pub course: Option<Pacing>,
    /// The step size and the cleaning speed, where they are not the rule's.
    pub dt: Option<f64>,
    pub c_h: Option<f64>,
    /// The most steps to start.
    pub count: usize,
    /// The rates of the first, if they are known.
    pub rates: Option<[f64; 2]>,
    pub unit_rate: f64,
    pub guarded: bool,
}

/// What a batch of steps came to.
#[derive(Clone, Debug)]
pub struct Report {
    /// The latest `R`, and what the case's additions add to it.
    pub rates: [f64; 2],
    /// The size of each step that was started, and of the next one if that was declined.
    pub sizes: Vec<f64>,
    pub started: usize,
    /// If the last step's result has refuted it, the size that this allowed.
    pub allowed: Option<f64>,
    /// The stage in which the last step failed, and the first invalid node.
    pub fault: Option<(usize, usize)>,
    pub complaint: Option<usize>,
    /// Of the steps that stand.
    pub violations: Violations,
}

impl Request {
    pub fn encode(&self, precision: Precision, method: &Method) -> Vec<u8> {
        fn encode<R: Float>(request: &Request, method: &Method) -> Vec<u8> {
            let (StepRule::Fixed(step) | StepRule::Courant(step)) = method.step(request.guarded);
            let (CleaningSpeed::Fixed(cleaning_speed) | CleaningSpeed::Scaled(cleaning_speed)) = method.cleaning_speed;
            let (weights, rates) = (method.rate_factors, request.rates.unwrap_or_default());
            let pacing = request.course.unwrap_or(Pacing { span: 1.0, longest: f64::MAX, rates: [0.0; Course::TERMS] });
            // A shader need not know infinity.
            let finite = |value: f64| R::splat(value.min(1.0 / R::SMALLEST));
            let control = Control {
                horizon: finite(request.horizon),
                longest: finite(request.longest),
                ceiling: finite(pacing.longest),
                span: R::splat(pacing.span),
                boundary_rates: pacing.rates.map(R::splat),
                given_dt: R::splat(request.dt.unwrap_or(-1.0)),
                given_c_h: R::splat(request.c_h.unwrap_or(-1.0)),
                step: R::splat(step),
                cleaning_speed: R::splat(cleaning_speed),
                source_rate: R::splat(method.source_rate),
                unit_rate: R::splat(request.unit_rate),
                rate_factors: [weights.source, weights.diffusion, weights.flow, weights.force].map(R::splat),
                rate: R::splat(rates[0]),
                added_rate: R::splat(rates[1]),
                knows_rates: request.rates.is_some().into(),
                allowed: R::splat(-1.0),
                count: request.count as u32,
                time: R::splat(request.time),
                complaint: NONE,
                stop: NONE,
                fault: NONE,
                failed_stage: NONE,
                ..Zeroable::zeroed()
            };
            bytemuck::bytes_of(&control).to_vec()
        }
        in_precision!(precision, encode(self, method))
    }
}

impl Report {
    pub fn decode(precision: Precision, bytes: &[u8]) -> Self {
        fn decode<R: Float>(bytes: &[u8]) -> Report {
            let mut whole = bytes.to_vec();
            whole.resize(size_of::<Control<R>>(), 0);
            let Control::<R> {
                rate,
                added_rate,
                allowed,
                count,
                started,
                stop,
                fault,
                complaint,
                failed_stage,
                step_violations,
                violations,
                sizes,
                ..
            } = bytemuck::pod_read_unaligned(&whole);
            // Only the start of a later step moves `stop` to `failed_stage`.
            let fault =
                (fault != NONE).then(|| (if stop > 0 { stop - 1 } else { failed_stage } as usize, fault as usize));
            let allowed = Some(allowed.into()).filter(|&allowed| allowed >= 0.0);
            let is_undone = fault.is_some() || allowed.is_some();
            let violations = if is_undone { violations } else { step_violations };
            let sized = started as usize + usize::from(stop == 0 && !is_undone && started < count);
            Report {
                allowed,
                rates: [rate, added_rate].map(Into::into),
                sizes: sizes.into_iter().take(sized).map(Into::into).collect(),
                started: started as usize,
                fault,
                complaint: (complaint != NONE).then_some(complaint as usize),
                violations: std::array::from_fn(|k| f32::from_bits(violations[k]).into()),
            }
        }
        in_precision!(precision, decode(bytes))
    }
}
