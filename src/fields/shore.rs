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

impl Corner {
    fn depth(&self) -> f64 {
        self.level - self.bottom
    }

    fn is_wet_among(&self, corners: &[Self]) -> bool {
        let deepest =
            corners.iter().fold(self, |deepest, own| if own.depth() > deepest.depth() { own } else { deepest });
        self.depth() * DEEPER[usize::from(self.bottom < deepest.level)] > deepest.depth()
    }
}

/// The water at a point.
pub(crate) struct Shore {
    /// They are equal on dry land.
    pub level: f64,
    pub bottom: f64,
    /// The depth that the solver has there: linear where there is water, however steep its bank.
    pub depth: f64,
    /// For a velocity and its like: the corners' weights with the land left out. All are zero on land.
    weights: [f64; 4],
}

impl Shore {
    /// The water's surface runs on until it meets the bottom, and over a wet node's own half of the way at least. There are two
    /// or four `corners`.
    pub fn among(corners: &[Corner]) -> Self {
        let mean = |weights: &[f64; 4], value: fn(&Corner) -> f64| mean(weights, |k| value(&corners[k]));
        let (all, wet) = (weights(corners, |_| true), weights(corners, |own| own.is_wet_among(corners)));
        let (share, bottom, depth) = (wet.iter().sum::<f64>(), mean(&all, |own| own.bottom), mean(&all, Corner::depth));
        if share <= 0.0 {
            return Self { level: mean(&all, |own| own.level), bottom, depth, weights: all };
        }
        let weights = wet.map(|weight| weight / share);
        // Where the land lies below the water, that thins out towards it.
        let level = mean(&weights, |own| own.level).min(mean(&all, |own| own.level));
        let film = film(corners);
        match level < bottom + film && share < 0.5 {
            true => Self { level: bottom + film, bottom, depth: film, weights: [0.0; 4] },
            false => Self { level, bottom: bottom.min(level - film), depth, weights },
        }
    }

    /// The level over another `bottom`, where one body of water would have this `level`. A lake keeps its level. What runs down a slope keeps
    /// its depth, or every hollow that only the new bottom has would be full.
    pub fn level_over(corners: &[Corner], level: f64, bottom: f64) -> f64 {
        let (wet, land): (Vec<&Corner>, Vec<&Corner>) = corners.iter().partition(|own| own.is_wet_among(corners));
        let lowest = wet.iter().map(|own| own.level).fold(f64::INFINITY, f64::min);
        if wet.iter().any(|own| own.bottom >= lowest) || land.iter().any(|own| own.level < lowest) {
            return bottom + mean(&weights(corners, |_| true), |k| corners[k].depth());
        }
        // Under rain, a puddle is no lake.
        let (film, deepest) = (film(corners), wet.iter().map(|own| own.depth()).fold(0.0, f64::max));
        let most = if film > 0.0 && !land.is_empty() { bottom + 2.0 * deepest } else { f64::INFINITY };
        if land.is_empty() { level } else { lowest.min(most).max(bottom + film) }
    }

    /// What the water has of a `value` by corner.
    pub fn carried(&self, value: impl Fn(usize) -> f64) -> f64 {
        mean(&self.weights, value)
    }
}

/// Rain may keep the land wet.
fn film(corners: &[Corner]) -> f64 {
    corners.iter().map(Corner::depth).fold(f64::INFINITY, f64::min)
}

fn weights(corners: &[Corner], counts: impl Fn(&Corner) -> bool) -> [f64; 4] {
    std::array::from_fn(|k| corners.get(k).filter(|own| counts(own)).map_or(0.0, |own| own.weight))
}

/// Summing differences keeps a constant exact.
fn mean(weights: &[f64; 4], value: impl Fn(usize) -> f64) -> f64 {
    let mut counted = (0..4).filter(|&k| weights[k] > 0.0);
    let base = counted.next().map_or(0.0, &value);
    base + counted.map(|k| weights[k] * (value(k) - base)).sum::<f64>()
}
