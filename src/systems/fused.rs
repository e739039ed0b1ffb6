//! Sums of products that read as formulas and compile to fused multiply-adds.

/// `fused!(a + s * b - t * c)` is that sum, taken from the left with one rounding per term. Rust never fuses on its own.
///
/// Each operand is a name or in brackets. In a product the first is a number, the second a number or a vector.
macro_rules! fused {
    ($sum:tt) => { $sum };
    ($sum:tt + $factor:tt * $term:tt $($rest:tt)*) => {{
        #[allow(unused_parens)]
        let sum = $term.mul_add($factor, $sum);
        fused!(sum $($rest)*)
    }};
    ($sum:tt - $factor:tt * $term:tt $($rest:tt)*) => {{
        #[allow(unused_parens)]
        let sum = $term.mul_add(-$factor, $sum);
        fused!(sum $($rest)*)
    }};
}
