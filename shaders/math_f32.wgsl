// Elementary functions in single precision, on WGSL's own. `math_f64.wgsl` has the same functions.

// The range of normal numbers.
const real_smallest = 1.1754943508222875e-38;
const real_largest = 3.4028234663852886e38;

const math_pi = 3.141592653589793;
// The exponential of anything between these is a normal number.
const math_exp_lowest = -87.0;
const math_exp_highest = 88.0;

// The number x, rounded, with its origin hidden from the compiler.
//
// Fast math, which Metal and DX12 have, regroups sums and takes every number to be finite. It would cancel (a + b) − b,
// merge the parts of a constant, and drop a NaN or the test for one. It cannot see through a value that comes at run time.
fn opaque(x: f32) -> f32 {
    return bitcast<f32>(math_bits(x));
}

fn math_bits(x: f32) -> u32 {
    return bitcast<u32>(x) ^ unknown_zero();
}

fn real_nan() -> f32 {
    return bitcast<f32>(0x7fc00000u ^ unknown_zero());
}

fn math_is_nan(x: f32) -> bool {
    return (math_bits(x) & 0x7fffffffu) > 0x7f800000u;
}

// A value, unless the argument that it came from is NaN. Comparisons, `min`, `max` and `clamp` would hide that.
fn math_unless_nan(value: f32, argument: f32) -> f32 {
    return select(value, real_nan(), math_is_nan(argument));
}

// For a positive normal x. Near 1 the error is absolute, up to 2^-21.
fn real_ln(x: f32) -> f32 {
    return log(x);
}

// For a result that is a normal number.
fn real_exp(x: f32) -> f32 {
    return exp(x);
}

// For a positive normal base and a normal result.
fn real_pow(base: f32, exponent: f32) -> f32 {
    return pow(base, exponent);
}

// The functions below serve a case's expressions, and take any finite argument. WGSL need not have infinities, so
// the largest number stands for one.

fn real_ln_any(x: f32) -> f32 {
    if x > 0.0 {
        return log(max(x, real_smallest));
    }
    return select(real_nan(), -real_largest, x == 0.0);
}

fn real_exp_any(x: f32) -> f32 {
    if x < math_exp_lowest {
        return 0.0;
    }
    return select(exp(x), real_largest, x > math_exp_highest);
}

fn real_pow_any(base: f32, exponent: f32) -> f32 {
    if exponent == 0.0 {
        return 1.0;
    }
    if base == 0.0 {
        return select(real_largest, 0.0, exponent > 0.0);
    }
    if base < 0.0 && floor(exponent) != exponent {
        return real_nan();
    }
    let power = real_exp_any(exponent * log(max(abs(base), real_smallest)));
    return select(power, -power, base < 0.0 && 2.0 * floor(0.5 * exponent) != exponent);
}

// The same angle in [-pi, pi]. The leading parts of 2 pi have so few bits that their products with the number of turns
// are exact (Cody & Waite's reduction).
fn math_principal_angle(x: f32) -> f32 {
    let turns = floor(x * (0.5 / math_pi) + 0.5);
    return opaque(fma(-turns, 1.2556659146019252e-06, opaque(fma(-turns, 0.001934051513671875, opaque(fma(-turns, 6.28125, x))))));
}

// Taylor's series, for |x| up to pi/2. WGSL's own sine and cosine may be off by 2^-11, and some drivers come close to that.
fn math_sine(x: f32) -> f32 {
    let z = -x * x;
    let high = 1.0 / 362880.0 + z * (1.0 / 39916800.0 + z * (1.0 / 6227020800.0));
    return x + x * z * (1.0 / 6.0 + z * (1.0 / 120.0 + z * (1.0 / 5040.0 + z * high)));
}

fn real_sin(x: f32) -> f32 {
    let angle = math_principal_angle(x);
    let mirrored = sign(angle) * (opaque(3.140625 - abs(angle)) + (math_pi - 3.140625));
    return math_sine(select(angle, mirrored, abs(angle) > 0.5 * math_pi));
}

fn real_cos(x: f32) -> f32 {
    return math_sine(opaque(1.5703125 - abs(math_principal_angle(x))) + (0.5 * math_pi - 1.5703125));
}

fn real_tan(x: f32) -> f32 {
    return real_sin(x) / real_cos(x);
}

// WGSL's `atan2` has no accuracy on the axes, and its `atan` may lose four digits.
fn real_atan2(y: f32, x: f32) -> f32 {
    let slope = min(abs(x), abs(y)) / max(max(abs(x), abs(y)), real_smallest);
    // Above tan(pi/8), turn back by pi/4. The Taylor series then converges to rounding in eight terms.
    let steep = slope > 0.41421356;
    let s = select(slope, (slope - 1.0) / (slope + 1.0), steep);
    let z = -s * s;
    let high = 1.0 / 9.0 + z * (1.0 / 11.0 + z * (1.0 / 13.0 + z * (1.0 / 15.0)));
    var angle = s + s * z * (1.0 / 3.0 + z * (1.0 / 5.0 + z * (1.0 / 7.0 + z * high)));
    angle = select(angle, 0.25 * math_pi + angle, steep);
    angle = select(angle, 0.5 * math_pi - angle, abs(y) > abs(x));
    angle = select(angle, math_pi - angle, x < 0.0);
    return select(angle, -angle, y < 0.0);
}

fn real_atan(x: f32) -> f32 {
    return real_atan2(x, 1.0);
}

fn real_asin(x: f32) -> f32 {
    return select(real_nan(), real_atan2(x, sqrt((1.0 - x) * (1.0 + x))), abs(x) <= 1.0);
}

fn real_acos(x: f32) -> f32 {
    return select(real_nan(), real_atan2(sqrt((1.0 - x) * (1.0 + x)), x), abs(x) <= 1.0);
}

fn real_sinh(x: f32) -> f32 {
    return sinh(clamp(x, -math_exp_highest, math_exp_highest));
}

fn real_cosh(x: f32) -> f32 {
    return cosh(clamp(x, -math_exp_highest, math_exp_highest));
}

// Some drivers divide two overflowed exponentials for a large argument.
fn real_tanh(x: f32) -> f32 {
    return tanh(clamp(x, -10.0, 10.0));
}
