//! Numbers that look random, and are the same on every machine.

/// Number `index` of a sequence that is uniform in [−1, 1).
pub(crate) fn noise(index: u64) -> f64 {
    mix(index) as i64 as f64 / (1_u64 << 63) as f64
}

/// Such a number for each seed and position. The last twelve bits of a coordinate, which rounding changes, do not count.
pub(crate) fn noise_at(seed: u64, position: [f64; 3]) -> f64 {
    let rounded = position.map(|x| (x + 0.0).to_bits().wrapping_add(1 << 11) >> 12);
    let bits = rounded.into_iter().fold(mix(seed), |hash, x| mix(hash ^ x));
    (bits >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}

/// Steele, Lea & Flood's SplitMix64.
fn mix(index: u64) -> u64 {
    let z = index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}
