//! Shallow water between nodes of which some are land. The level of land is its height, and must not be read into the water's.

/// Beside water this many times as deep, a node that stands above that water is land, and any node with this many times less.
const DEEPER: [f64; 2] = [20.0, 1e5];

/// One of the nodes around a point.
#[derive(Clone, Copy)]
pub(crate) struct Corner {
    /// In the linear interpolation.
    pub weight: f64,
    pub level: f64,
    pub bottom: f64,
}

/// The water at a point.
pub(crate) struct Shore {
    /// They are equal on dry land.
    pub level: f64,
    pub bottom: f64,
    /// For a velocity and its like: the corners' weights with the land left out. All are zero on land.
    weights: [f64; 4],
}

impl Shore {
    /// The water's surface runs on until it meets the bottom, and over a wet node's own half of the way at least. There are two
    /// or four `corners`.
    pub fn among(corners: &[Corner]) -> Self {
        let depth = |corner: &Corner| corner.level - corner.bottom;
        let deepest =
            corners.iter().fold(corners[0], |deepest, own| if depth(own) > depth(&deepest) { *own } else { deepest });
        let is_wet = |own: &Corner| depth(own) * DEEPER[usize::from(own.bottom < deepest.level)] > depth(&deepest);
        let mean = |weights: &[f64; 4], value: fn(&Corner) -> f64| mean(weights, |k| value(&corners[k]));
        let all: [f64; 4] = std::array::from_fn(|k| corners.get(k).map_or(0.0, |own| own.weight));
        let wet: [f64; 4] =
            std::array::from_fn(|k| corners.get(k).filter(|own| is_wet(own)).map_or(0.0, |own| own.weight));
        let (share, bottom) = (wet.iter().sum::<f64>(), mean(&all, |own| own.bottom));
        if share <= 0.0 {
            return Self { level: mean(&all, |own| own.level), bottom, weights: all };
        }
        let weights = wet.map(|weight| weight / share);
        // Where the land lies below the water, that thins out towards it.
        let level = mean(&weights, |own| own.level).min(mean(&all, |own| own.level));
        // Rain may keep the land wet.
        let film = corners.iter().map(depth).fold(f64::INFINITY, f64::min);
        match level < bottom + film && share < 0.5 {
            true => Self { level: bottom + film, bottom, weights: [0.0; 4] },
            false => Self { level, bottom: bottom.min(level - film), weights },
        }
    }

    pub fn depth(&self) -> f64 {
        self.level - self.bottom
    }

    /// What the water has of a `value` by corner.
    pub fn carried(&self, value: impl Fn(usize) -> f64) -> f64 {
        mean(&self.weights, value)
    }
}

/// Summing differences keeps a constant exact.
fn mean(weights: &[f64; 4], value: impl Fn(usize) -> f64) -> f64 {
    let mut counted = (0..4).filter(|&k| weights[k] > 0.0);
    let base = counted.next().map_or(0.0, &value);
    base + counted.map(|k| weights[k] * (value(k) - base)).sum::<f64>()
}
