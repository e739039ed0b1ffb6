//! A search for the points in a small box.

use glam::DVec3;

/// Points are sorted along this direction, which no flat boundary is likely to be normal to.
const DIRECTION: DVec3 = DVec3::new(0.7548776662466927, 0.5698402909980532, 0.4301597090019468);

/// Points, each with the number of a face.
pub(super) struct Sweep(Vec<(DVec3, usize)>);

impl Sweep {
    pub fn new(points: impl Iterator<Item = (DVec3, usize)>) -> Self {
        let mut points = Vec::from_iter(points);
        points.sort_by(|a, b| a.0.dot(DIRECTION).total_cmp(&b.0.dot(DIRECTION)));
        Self(points)
    }

    pub fn within(&self, low: DVec3, high: DVec3) -> impl Iterator<Item = (DVec3, usize)> {
        let rest = &self.0[self.0.partition_point(|(x, _)| x.dot(DIRECTION) < low.dot(DIRECTION))..];
        let slab = rest.iter().copied().take_while(move |(x, _)| x.dot(DIRECTION) <= high.dot(DIRECTION));
        slab.filter(move |(x, _)| x.cmpge(low).all() && x.cmple(high).all())
    }
}
