//! Linear and logarithmic scales, and their ticks.

use serde::{Deserialize, Serialize};

use crate::case::Picture;

/// A logarithmic scale taken from the data ends this far below the maximum: further down is rounding.
const LOG_DEPTH: f64 = 1e-16;

/// The extremes of a set of values.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
pub(super) struct Extremes {
    pub min: f64,
    pub max: f64,
    pub min_positive: f64,
}

impl Extremes {
    pub const NONE: Self = Self { min: f64::INFINITY, max: f64::NEG_INFINITY, min_positive: f64::INFINITY };

    /// The extremes of the finite ones among `values`.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().filter(|value| value.is_finite()).fold(Self::NONE, |extremes, value| {
            // Adding zero turns -0 into 0, between which `min` and `max` would choose by order.
            let value = value + 0.0;
            extremes.join(Self {
                min: value,
                max: value,
                min_positive: if value > 0.0 { value } else { f64::INFINITY },
            })
        })
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
            min_positive: self.min_positive.min(other.min_positive),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.min > self.max
    }
}

/// Maps values to shares of an axis or a colour bar. With equal ends, every value is in the middle.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Scale {
    pub low: f64,
    pub high: f64,
    pub log: bool,
}

/// The marks along a scale.
pub(super) struct Ticks {
    /// Each mark's share of the scale, and its label; minor marks have none.
    pub marks: Vec<(f64, Option<String>)>,
    /// The quantity that the labels give, such as `(rho − 1) / 10⁻⁹`.
    pub caption: String,
}

impl Scale {
    pub fn linear(low: f64, high: f64) -> Self {
        Self { low, high, log: false }
    }

    /// The linear scale from the least to the greatest value.
    pub fn spanning(data: Extremes) -> Self {
        if data.is_empty() { Self::linear(0.0, 0.0) } else { Self::linear(data.min, data.max) }
    }

    /// The scale that `picture` asks for. A logarithmic one turns linear if it would have nothing to show.
    pub fn for_picture(picture: &Picture, data: Extremes) -> Self {
        let is_alpha = picture.field == "alpha";
        match picture.range {
            Some([low, high]) => Self { low, high, log: picture.log },
            None if picture.log && data.max > 0.0 => {
                let high = if is_alpha { 1.0 } else { data.max };
                Self { low: data.min_positive.clamp(high * LOG_DEPTH, high), high, log: true }
            }
            None if is_alpha => Self::linear(0.0, 1.0),
            None => Self::spanning(data),
        }
    }

    /// The scale that covers both.
    pub fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high), log: self.log && other.log }
    }

    /// A little wider, so that a curve does not run along the frame.
    pub fn padded(self) -> Self {
        let (low, high) = if self.log {
            let factor = (self.high / self.low).powf(0.04);
            (self.low / factor, self.high * factor)
        } else {
            let margin = 0.04 * self.high - 0.04 * self.low;
            (self.low - margin, self.high + margin)
        };
        if low.is_finite() && high.is_finite() { Self { low, high, ..self } } else { self }
    }

    /// Whether the ends differ by more than a few roundings.
    pub fn has_width(&self) -> bool {
        self.high - self.low > (8.0 * f64::EPSILON * self.high.abs().max(self.low.abs())).max(1e-300)
    }

    /// 0 at the low end and 1 at the high end; NaN for a value that has no place on the scale.
    pub fn share(&self, value: f64) -> f64 {
        if !value.is_finite() || (self.log && value <= 0.0) {
            f64::NAN
        } else if !self.has_width() {
            0.5
        } else if self.log {
            (value / self.low).ln() / (self.high / self.low).ln()
        } else {
            // Halving first keeps the differences finite.
            (value / 2.0 - self.low / 2.0) / (self.high / 2.0 - self.low / 2.0)
        }
    }

    /// The inverse of [`share`](Self::share).
    pub fn value(&self, share: f64) -> f64 {
        if self.log {
            self.low * (self.high / self.low).powf(share)
        } else {
            (1.0 - share) * self.low + share * self.high
        }
    }

    /// Round values inside the scale, with labels on no more than about `most` of them.
    pub fn ticks(&self, quantity: &str, most: usize) -> Ticks {
        let most = most.max(3) as f64;
        let (marks, caption) = if !self.has_width() {
            (vec![(self.low, Some(number(self.low, 3)))], quantity.to_owned())
        } else if self.log && self.high / self.low >= 10.0 {
            (self.decades(most), quantity.to_owned())
        } else {
            self.even_steps(quantity, most)
        };
        let marks = marks.into_iter().map(|(value, label)| (self.share(value), label));
        Ticks { marks: marks.filter(|(share, _)| (-1e-9..=1.0 + 1e-9).contains(share)).collect(), caption }
    }

    fn decades(&self, most: f64) -> Vec<(f64, Option<String>)> {
        let (low, high) = (self.low.log10(), self.high.log10());
        let stride = ((high - low) / most).ceil() as i32;
        let plain = low > -4.0 && high < 5.0;
        let mut marks = Vec::new();
        for exponent in low.floor() as i32..=high.ceil() as i32 {
            for digit in 1..=if high - low < 7.0 { 9 } else { 1 } {
                let value = f64::from(digit) * 10f64.powi(exponent);
                let label = match digit {
                    1 if exponent % stride != 0 => None,
                    1 if !plain => Some(power_of_ten(exponent)),
                    1 => Some(number(value, 1)),
                    2 | 5 if 3.0 * (high - low) <= most => Some(number(value, 1)),
                    _ => None,
                };
                marks.push((value, label));
            }
        }
        marks
    }

    /// Labels stay short: digits that all of them share, and a power of ten, move to the caption.
    fn even_steps(&self, quantity: &str, most: f64) -> (Vec<(f64, Option<String>)>, String) {
        let least_step = self.high / most - self.low / most;
        let mut exponent = least_step.log10().floor() as i32;
        let digit = [1, 2, 5].into_iter().find(|&digit| digit as f64 * 10f64.powi(exponent) >= least_step * 0.999_999);
        exponent += i32::from(digit.is_none());
        // From here on values are whole multiples of `unit`.
        let (digit, unit): (i64, f64) = (digit.unwrap_or(1), 10f64.powi(exponent));
        let (first, last) = ((self.low / unit).floor() as i64, (self.high / unit).ceil() as i64);

        let mut caption = quantity.to_owned();
        let mut offset = 0;
        if first.abs().max(last.abs()) >= if exponent < -4 { 10_000 } else { 100_000 } {
            offset = ((first + last) / 2 + first.signum() * 50) / 100 * 100;
            let sign = if offset > 0 { '−' } else { '+' };
            let digits = offset.abs().ilog10() as usize - 1;
            caption = format!("({quantity} {sign} {})", number(offset.abs() as f64 * unit, digits));
        }
        let digits = (first - offset).abs().max((last - offset).abs()).max(1).ilog10() as i32;
        let power = if exponent < -4 || exponent + digits > 4 { exponent + digits } else { 0 };
        if power != 0 {
            caption = format!("{caption} / {}", power_of_ten(power));
        }
        let marks = (first..=last).filter(|multiple| multiple % digit == 0).map(|multiple| {
            let shown = (multiple - offset) as f64 * 10f64.powi(exponent - power);
            let label = format!("{shown:.*}", (power - exponent).max(0) as usize);
            (multiple as f64 * unit, Some(label.replace('-', "−")))
        });
        (marks.collect(), caption)
    }
}

fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |symbol: char| symbol.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    "10".chars().chain(exponent.to_string().chars().map(raise)).collect()
}

/// `value` to at most `digits` significant digits, as it would be typeset.
pub(super) fn number(value: f64, digits: usize) -> String {
    let scientific = format!("{:.*e}", digits.max(1) - 1, value + 0.0);
    let shortest = |text: &str| text.parse::<f64>().unwrap_or(value).to_string().replace('-', "−");
    match scientific.split_once('e').and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse().ok()?))) {
        Some((mantissa, exponent)) if !(-4..5).contains(&exponent) => {
            format!("{}×{}", shortest(mantissa), power_of_ten(exponent))
        }
        _ => shortest(&scientific),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale) -> String {
        let ticks = scale.ticks("q", 6);
        let labels: Vec<_> = ticks.marks.into_iter().filter_map(|(_, label)| label).collect();
        format!("{}: {}", ticks.caption, labels.join(" "))
    }

    #[test]
    fn ticks_are_round_and_short() {
        assert_eq!(labels(Scale::linear(0.0, 1.0)), "q: 0.0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(Scale::linear(-12.0, 31.0)), "q: −10 0 10 20 30");
        assert_eq!(labels(Scale::linear(0.0, 3e-9)), "q / 10⁻⁹: 0.0 0.5 1.0 1.5 2.0 2.5 3.0");
        assert_eq!(labels(Scale::linear(1.0 - 2.1e-9, 1.0 + 2.1e-9)), "(q − 1) / 10⁻⁹: −2 −1 0 1 2");
        assert_eq!(labels(Scale::linear(-0.22005, -0.22)), "(q + 0.22) / 10⁻⁵: −5 −4 −3 −2 −1 0");
        assert_eq!(labels(Scale::linear(0.25, 0.25)), "q: 0.25");
        assert_eq!(labels(Scale { low: 0.4, high: 12.0, log: true }), "q: 0.5 1 2 5 10");
        assert_eq!(labels(Scale { low: 1e-9, high: 1.0, log: true }), "q: 10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 10⁰");
    }

    #[test]
    fn any_range_has_a_few_short_labels() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let low = (random.f64() - 0.5) * 10f64.powi(random.i32(-307..300));
            let high = low + low.abs() * 10f64.powf(20.0 * random.f64() - 17.0);
            let scale = Scale { low, high, log: low > 0.0 && random.bool() };
            let labels: Vec<_> = scale.ticks("q", 6).marks.into_iter().filter_map(|(_, label)| label).collect();
            assert!((1..=8).contains(&labels.len()), "{scale:?}: {labels:?}");
            assert!(labels.iter().all(|label| label.chars().count() <= 12), "{scale:?}: {labels:?}");
        }
        assert_eq!(Scale::linear(-f64::MAX, f64::MAX).padded().share(0.0), 0.5);
    }

    #[test]
    fn a_log_scale_starts_at_the_least_positive_value() {
        let picture = Picture { field: "p".into(), log: true, range: None, elements: false, mirrored: false };
        let scale = Scale::for_picture(&picture, Extremes::of([-1.0, 0.0, 0.01, 100.0, f64::NAN]));
        assert_eq!(scale, Scale { low: 0.01, high: 100.0, log: true });
        assert!((scale.share(1.0) - 0.5).abs() < 1e-15 && scale.share(0.0).is_nan());
        assert_eq!(Scale::for_picture(&picture, Extremes::of([-1.0, 0.0])), Scale::linear(-1.0, 0.0));
    }
}
