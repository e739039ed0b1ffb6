// Elementary functions in double precision, which WGSL lacks. `math_f32.wgsl` has the same functions.
//
// Each reduces its argument to a short interval and sums a Taylor series there. Where a constant comes in parts, the
// leading ones have so few bits that their products with a whole number are exact (Cody & Waite's reduction).

// The range of normal numbers.
const real_smallest = 2.2250738585072014e-308;
const real_largest = 1.7976931348623157e308;

const math_pi = 3.141592653589793;
const math_ln2 = 0.6931471805599453;
const math_ln2_head = 0.6931471787393093;
const math_ln2_tail = 1.8206359985041462e-09;
// The exponential of anything between these is a normal number.
const math_exp_lowest = -708.0;
const math_exp_highest = 709.0;

// The number x, rounded, with its origin hidden from the compiler. `math_f32.wgsl` says why.
fn opaque(x: f64) -> f64 {
    return ldexp(x, i32(unknown_zero()));
}

// Only the bits of an f32 can be read. The factor brings every finite number within its range.
fn math_bits(x: f64) -> u32 {
    return bitcast<u32>(f32(x * 0x1p-900)) ^ unknown_zero();
}

fn real_nan() -> f64 {
    return f64(bitcast<f32>(0x7fc00000u ^ unknown_zero()));
}

fn math_is_nan(x: f64) -> bool {
    return (math_bits(x) & 0x7fffffffu) > 0x7f800000u;
}

// A value, unless the argument that it came from is NaN. Comparisons, `min`, `max` and `clamp` would hide that.
fn math_unless_nan(value: f64, argument: f64) -> f64 {
    return select(value, real_nan(), math_is_nan(argument));
}

// x = 2^exponent * exp(rest), with |rest| <= ln(2)/2.
struct MathLogarithm {
    exponent: f64,
    rest: f64,
}

fn math_logarithm(x: f64) -> MathLogarithm {
    // naga gives `frexp` of an f64 a 64-bit exponent, which needs a further feature. So two scalings bring x into the
    // range of f32, whose bits can be read.
    let far = x * select(select(f64(1.0), 0x1p682, x < 0x1p-341), 0x1p-682, x > 0x1p341);
    let near = far * select(select(f64(1.0), 0x1p228, far < 0x1p-114), 0x1p-228, far > 0x1p114);
    let scaled = 682 * (i32(x > 0x1p341) - i32(x < 0x1p-341)) + 228 * (i32(far > 0x1p114) - i32(far < 0x1p-114));
    // Counting from the bits of sqrt(1/2) rounds the exponent to the nearest.
    let k = (bitcast<i32>(f32(near)) - 0x3f3504f3) >> 23u;
    let f = near * f64(bitcast<f32>((127 - k) << 23u)) - 1.0;
    // ln(1 + f) = 2 atanh(s) = 2s + s * series, and 2s = f - s f leaves the leading term exact.
    let s = f / (2.0 + f);
    let z = s * s;
    let high = 2.0 / 11.0 + z * (2.0 / 13.0 + z * (2.0 / 15.0 + z * (2.0 / 17.0 + z * (2.0 / 19.0))));
    let series = z * (2.0 / 3.0 + z * (2.0 / 5.0 + z * (2.0 / 7.0 + z * (2.0 / 9.0 + z * high))));
    return MathLogarithm(f64(scaled + k), f - s * (f - series));
}

// exp(r) - 1 for |r| <= ln(2)/2.
fn math_expm1_series(r: f64) -> f64 {
    let high = 1.0 / 3628800.0 + r * (1.0 / 39916800.0 + r * (1.0 / 479001600.0 + r * (1.0 / 6227020800.0)));
    let middle = 1.0 / 720.0 + r * (1.0 / 5040.0 + r * (1.0 / 40320.0 + r * (1.0 / 362880.0 + r * high)));
    return r + r * r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r * (1.0 / 120.0 + r * middle))));
}

// exp(x) = 2^exponent * (1 + excess).
struct MathExponential {
    exponent: i32,
    excess: f64,
}

fn math_exponential(x: f64) -> MathExponential {
    let k = floor(x * (1.0 / math_ln2) + 0.5);
    return MathExponential(i32(k), math_expm1_series(fma(-k, math_ln2_tail, opaque(fma(-k, math_ln2_head, x)))));
}

// For a positive normal x.
fn real_ln(x: f64) -> f64 {
    let parts = math_logarithm(x);
    return parts.exponent * math_ln2 + parts.rest;
}

// For a result that is a normal number.
fn real_exp(x: f64) -> f64 {
    let parts = math_exponential(x);
    return ldexp(1.0 + parts.excess, parts.exponent);
}

// For a positive normal base and a normal result. The error grows with |exponent|, but not with the base's magnitude.
fn real_pow(base: f64, exponent: f64) -> f64 {
    let logarithm = math_logarithm(base);
    // The power of two, exponent * logarithm.exponent, loses its whole part before anything is rounded.
    let head = floor(exponent * 1048576.0) * (1.0 / 1048576.0);
    let twos = head * logarithm.exponent;
    let whole = floor(twos + 0.5);
    let small = (exponent - head) * (logarithm.exponent * math_ln2) + exponent * logarithm.rest;
    let parts = math_exponential((twos - whole) * math_ln2 + small);
    return ldexp(1.0 + parts.excess, parts.exponent + i32(whole));
}

// The functions below serve a case's expressions, and take any finite argument. WGSL need not have infinities, so
// the largest number stands for one.

fn real_ln_any(x: f64) -> f64 {
    if x > 0.0 {
        return real_ln(max(x, real_smallest));
    }
    return select(real_nan(), f64(-real_largest), x == 0.0);
}

fn real_exp_any(x: f64) -> f64 {
    if x < math_exp_lowest {
        return 0.0;
    }
    return select(real_exp(x), f64(real_largest), x > math_exp_highest);
}

fn real_pow_any(base: f64, exponent: f64) -> f64 {
    if exponent == 0.0 {
        return 1.0;
    }
    if base == 0.0 {
        return select(f64(real_largest), f64(0.0), exponent > 0.0);
    }
    if base < 0.0 && floor(exponent) != exponent {
        return real_nan();
    }
    let size = max(abs(base), real_smallest);
    let logarithm = exponent * real_ln(size);
    let in_range = logarithm >= math_exp_lowest && logarithm <= math_exp_highest;
    let power = select(real_exp_any(logarithm), real_pow(size, exponent), in_range);
    return select(power, -power, base < 0.0 && 2.0 * floor(0.5 * exponent) != exponent);
}

// (sin x, cos x), at full accuracy for |x| < 5e7.
fn math_sin_cos(x: f64) -> vec2<f64> {
    let k = floor(x * (2.0 / math_pi) + 0.5);
    let r = fma(-k, 5.721188726109832e-18, opaque(fma(-k, 9.920935739593517e-10, opaque(fma(-k, 1.570796325802803, x)))));
    let z = -r * r;
    let odd_high = 1.0 / 39916800.0 + z * (1.0 / 6227020800.0 + z * (1.0 / 1307674368000.0 + z / 355687428096000.0));
    let odd = 1.0 / 6.0 + z * (1.0 / 120.0 + z * (1.0 / 5040.0 + z * (1.0 / 362880.0 + z * odd_high)));
    let even_high = 1.0 / 3628800.0 + z * (1.0 / 479001600.0 + z * (1.0 / 87178291200.0 + z / 20922789888000.0));
    let even = 0.5 + z * (1.0 / 24.0 + z * (1.0 / 720.0 + z * (1.0 / 40320.0 + z * even_high)));
    let near = vec2(r + r * z * odd, 1.0 + z * even);
    let quadrant = k - 4.0 * floor(0.25 * k);
    let turned = select(near, vec2(near.y, -near.x), quadrant == 1.0 || quadrant == 3.0);
    return select(turned, -turned, quadrant >= 2.0);
}

fn real_sin(x: f64) -> f64 {
    return math_sin_cos(x).x;
}

fn real_cos(x: f64) -> f64 {
    return math_sin_cos(x).y;
}

fn real_tan(x: f64) -> f64 {
    let both = math_sin_cos(x);
    return both.x / both.y;
}

fn real_atan2(y: f64, x: f64) -> f64 {
    let slope = min(abs(x), abs(y)) / max(max(abs(x), abs(y)), real_smallest);
    // Turning back by the single-precision angle leaves one so small that two terms give it.
    let estimate = f64(atan(f32(slope)));
    let turn = math_sin_cos(estimate);
    let rest = (slope * turn.y - turn.x) / (turn.y + slope * turn.x);
    var angle = estimate + (rest - rest * rest * rest / 3.0);
    angle = select(angle, 0.5 * math_pi - angle, abs(y) > abs(x));
    angle = select(angle, math_pi - angle, x < 0.0);
    return select(angle, -angle, y < 0.0);
}

fn real_atan(x: f64) -> f64 {
    return real_atan2(x, 1.0);
}

fn real_asin(x: f64) -> f64 {
    return select(real_nan(), real_atan2(x, sqrt((1.0 - x) * (1.0 + x))), abs(x) <= 1.0);
}

fn real_acos(x: f64) -> f64 {
    return select(real_nan(), real_atan2(sqrt((1.0 - x) * (1.0 + x)), x), abs(x) <= 1.0);
}

// exp(x) - 1 for x >= 0.
fn math_expm1(x: f64) -> f64 {
    let parts = math_exponential(min(x, math_exp_highest));
    let scale = ldexp(f64(1.0), parts.exponent);
    return fma(scale, parts.excess, opaque(scale - 1.0));
}

fn real_sinh(x: f64) -> f64 {
    let grown = math_expm1(abs(x));
    return select(f64(0.5), f64(-0.5), x < 0.0) * (grown + grown / (grown + 1.0));
}

fn real_cosh(x: f64) -> f64 {
    let grown = real_exp_any(abs(x));
    return 0.5 * (grown + 1.0 / grown);
}

fn real_tanh(x: f64) -> f64 {
    let grown = math_expm1(2.0 * min(abs(x), 20.0));
    return select(grown, -grown, x < 0.0) / (grown + 2.0);
}
