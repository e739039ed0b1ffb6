// Types and means. The twin of src/math. The prelude defines `real`, and `State` as a matrix whose columns hold four
// variables each, so that states add and scale as they do in the formulas.

alias real2 = vec2<real>;
alias real3 = vec3<real>;
alias real4 = vec4<real>;
// One symmetric factor per non-conservative term.
alias Terms = real4;

// A positive number to a power.
fn power(base: real, exponent: real) -> real {
    return real_exp(exponent * real_ln(base));
}

// By the bit pattern: a shader may assume that no comparison meets a NaN. Only the bits of an f32 can be read.
fn is_finite(x: real) -> bool {
    return (bitcast<u32>(f32(x * math_into_f32)) & 0x7f800000u) != 0x7f800000u;
}

// A positive number with its logarithm, so that a node takes the logarithm once for all its pairs.
struct Logarithmic {
    value: real,
    ln: real,
}

fn logarithmic(value: real) -> Logarithmic {
    return Logarithmic(value, real_ln(value));
}

// The logarithmic mean [a] / [ln a] as numerator and denominator. For close values [ln a] cancels, so a series in
// f = [a] / 2{a} takes over (Ismail & Roe 2009). It reaches as far as its terms are exact to rounding, which in f32
// also keeps it clear of the absolute error of `log` near 1.
fn log_quotient(a: Logarithmic, b: Logarithmic) -> real2 {
    let sum = a.value + b.value;
    let jump = b.value - a.value;
    let f2 = (jump / sum) * (jump / sum);
    var tail = real(2.0 / 9.0);
    var reach = real(4e-2);
    if EPSILON < 1e-10 {
        tail += f2 * (2.0 / 11.0);
        reach = 2.5e-3;
    }
    let series = 2.0 + f2 * (2.0 / 3.0 + f2 * (2.0 / 5.0 + f2 * (2.0 / 7.0 + f2 * tail)));
    return select(real2(jump, b.ln - a.ln), real2(sum, series), f2 < reach);
}

fn log_mean(a: Logarithmic, b: Logarithmic) -> real {
    let quotient = log_quotient(a, b);
    return quotient.x / quotient.y;
}

fn inverse_log_mean(a: Logarithmic, b: Logarithmic) -> real {
    let quotient = log_quotient(a, b);
    return quotient.y / quotient.x;
}
