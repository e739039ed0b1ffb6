//! The host's side of `Control` in `shaders/storage.wgsl`.

use super::device::Device;
use crate::Precision;
use crate::scheme::{Steps, Violations};

const REALS: usize = 9;
const INTEGERS: usize = 12;
const NONE: u32 = u32::MAX;

/// What a batch of steps starts from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request {
    pub room: f64,
    pub longest: f64,
    /// The step size and the cleaning speed, where they are not the rule's.
    pub dt: Option<f64>,
    pub c_h: Option<f64>,
    pub unit_rate: f64,
}

/// What a batch of steps came to.
#[derive(Clone, Debug)]
pub struct Report {
    /// The latest `R`.
    pub rate: f64,
    /// The size of each step that was started, and of the next one if that was declined.
    pub sizes: Vec<f64>,
    pub started: usize,
    /// The stage in which the last step failed, and the first invalid node.
    pub fault: Option<(usize, usize)>,
    /// Of the steps that did not fail.
    pub violations: Violations,
}

/// The offset of `mail`, in numbers.
pub fn mail(precision: Precision) -> usize {
    REALS + 4 * INTEGERS / precision.bytes() + Steps::MOST
}

impl Request {
    pub fn encode(&self, device: &Device) -> Vec<u8> {
        let largest = if device.precision == Precision::F32 { f32::MAX.into() } else { f64::MAX };
        let [room, longest] = [self.room, self.longest].map(|time| time.min(largest));
        let given = [self.dt, self.c_h].map(|value| value.unwrap_or(-1.0));
        let reals: [f64; REALS] = [room, longest, given[0], given[1], self.unit_rate, 0.0, 0.0, 0.0, 0.0];
        let integers: [u32; INTEGERS] = [0, NONE, NONE, NONE, 0, 0, 0, 0, 0, 0, 0, 0];
        [&device.encode(&reals), bytemuck::cast_slice(&integers)].concat()
    }
}

impl Report {
    pub fn decode(device: &Device, bytes: &[u8]) -> Self {
        let (reals, rest) = bytes.split_at(REALS * device.precision.bytes());
        let (integers, sizes) = rest.split_at(4 * INTEGERS);
        let [started, stop, node, failed_stage, violations @ ..] =
            bytemuck::pod_read_unaligned::<[u32; INTEGERS]>(integers);
        // Only the start of a later step moves `stop` to `failed_stage`.
        let fault = (node != NONE).then(|| (if stop > 0 { stop - 1 } else { failed_stage } as usize, node as usize));
        let violations = &violations[if fault.is_some() { 4 } else { 0 }..];
        let mut sizes = device.decode(sizes);
        sizes.truncate(started as usize + usize::from(stop == 0 && fault.is_none()));
        Self {
            rate: device.decode(reals)[5],
            sizes,
            started: started as usize,
            fault,
            violations: std::array::from_fn(|k| f32::from_bits(violations[k]).into()),
        }
    }
}
