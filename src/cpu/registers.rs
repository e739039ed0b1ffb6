//! Which registers a run computes in. All SIMD ones give the same results, to the bit.

use crate::Precision;
use crate::math::{Lanes, simd_available, wide_available};
use crate::systems::Description;

/// What it costs to gather the lanes from one element, over taking each from its own.
const GATHERING: f64 = 1.5;
/// What a register of AVX-512 costs, over one of half its width.
const WIDENING: f64 = 1.4;

/// This many times the precision counts as rounding error.
pub(super) const ROUNDINGS: f64 = 100.0;

/// The registers of the CPU back end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Registers {
    Scalar,
    /// AVX2's or NEON's.
    Simd,
    /// AVX-512's.
    Wide,
}

impl Registers {
    /// The fastest of the processor's, up to `widest`, for this many elements.
    pub fn choose(widest: Self, elements: usize, threads: usize, precision: Precision) -> Self {
        if widest == Self::Scalar || simd_available().is_none() {
            Self::Scalar
        } else if widest == Self::Wide && wide_available() && widening_pays(elements, threads, precision) {
            Self::Wide
        } else {
            Self::Simd
        }
    }

    /// Only gas dynamics is compiled for AVX-512, which keeps the build short.
    pub const fn may_be_wide(system: &Description) -> bool {
        system.is_ideal_gas
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Simd => simd_available().unwrap_or_default(),
            Self::Wide => "AVX-512",
        }
    }
}

/// What a register holds, for code that is not generic over it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Format {
    pub width: usize,
    pub precision: Precision,
    /// See [`gathers_lines`].
    pub gathers_lines: bool,
}

impl Format {
    pub const fn of<L: Lanes>() -> Self {
        let precision = if size_of::<L::Float>() == 4 { Precision::F32 } else { Precision::F64 };
        Self { width: L::WIDTH, precision, gathers_lines: gathers_lines::<L>() }
    }
}

pub(super) const fn is_wide<L: Lanes>() -> bool {
    size_of::<L>() == 64
}

/// Whether there are kernels that take their lanes from one element.
pub(super) const fn gathers_lines<L: Lanes>() -> bool {
    L::WIDTH > 1 && !is_wide::<L>()
}

/// A thread's time for a stage, in that of one register of elements: with an element in each lane, which may leave lanes and
/// threads idle, and with gathered lanes, which does not.
pub(super) fn costs(elements: usize, threads: usize, width: usize) -> [f64; 2] {
    [elements.div_ceil(width).div_ceil(threads) as f64, GATHERING * elements as f64 / (width * threads) as f64]
}

fn widening_pays(elements: usize, threads: usize, precision: Precision) -> bool {
    let width = if precision == Precision::F64 { 4 } else { 8 };
    let [interleaved, gathered] = costs(elements, threads, width);
    WIDENING * costs(elements, threads, 2 * width)[0] <= interleaved.min(gathered)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_registers_are_taken_only_where_the_elements_fill_them() {
        assert!(widening_pays(16, 2, Precision::F64) && widening_pays(16, 1, Precision::F32));
        assert!(!widening_pays(16, 2, Precision::F32) && !widening_pays(1, 1, Precision::F64));
        assert!(widening_pays(10_000, 64, Precision::F32));
    }
}
