//! Numbers that look random, and are the same on every machine.

/// Number `index` of a sequence that is uniform in [−1, 1): Steele, Lea & Flood's SplitMix64.
pub(crate) fn noise(index: u64) -> f64 {
    let z = (index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (z ^ z >> 31) as i64 as f64 / (1_u64 << 63) as f64
}
