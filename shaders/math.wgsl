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

// By the bit pattern: a shader may assume that no comparison meets a NaN.
fn is_finite(x: real) -> bool {
    return (math_bits(x) & 0x7f800000u) != 0x7f800000u;
}

// The logarithmic mean [a] / [ln a] of two positive numbers, as numerator and denominator.
//
// With f = [a] / 2{a} it is {a} f / atanh f (Ismail & Roe 2009), which does not cancel for close values. A convergent of
// Gauss's continued fraction for atanh is exact to rounding up to a ratio of 1.6 in f64 and 2 in f32. So only pairs
// across a strong jump take a logarithm, well clear of its absolute error near 1.
fn log_quotient(a: real, b: real) -> real2 {
    let sum = a + b;
    let f = (b - a) / sum;
    let z = f * f;
    if z > select(real(0.12), real(0.06), EPSILON < 1e-10) {
        return real2(b - a, real_ln(b / a));
    }
    if EPSILON < 1e-10 {
        let numerator = 3828825.0 + z * (-8108100.0 + z * (5675670.0 + z * (-1455300.0 + z * 99225.0)));
        return real2(sum * numerator, 7657650.0 + z * (-13663650.0 + z * (7477470.0 + z * (-1276110.0 + z * 32768.0))));
    }
    return real2(sum * (0.5 + z * (-525.0 / 945.0 + z * (112.5 / 945.0))), 1.0 + z * (-735.0 / 945.0 + z * (64.0 / 945.0)));
}

// The argument of `log_mean`. The mean itself reads only the value.
struct Logarithmic {
    value: real,
    ln: real,
}

fn logarithmic(value: real) -> Logarithmic {
    return Logarithmic(value, real_ln(value));
}

fn log_mean(a: Logarithmic, b: Logarithmic) -> real {
    let quotient = log_quotient(a.value, b.value);
    return quotient.x / quotient.y;
}

fn inverse_log_mean(a: Logarithmic, b: Logarithmic) -> real {
    let quotient = log_quotient(a.value, b.value);
    return quotient.y / quotient.x;
}
