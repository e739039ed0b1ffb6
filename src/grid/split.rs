//! Even, compact parts: by recursive coordinate bisection, or of a forest in its own order.

use glam::DVec3;

use super::{Grid, Shape};

impl Grid {
    /// Divides `elements` into `parts ≥ 1` sorted lists whose lengths differ by at most one.
    pub fn split(&self, elements: &[usize], parts: usize) -> Vec<Vec<usize>> {
        assert!(parts > 0, "cannot split into no parts");
        if self.forest().is_some() {
            // Along Morton's curve, few elements change their part when the mesh does.
            let first = |part: usize| (elements.len() * part).div_ceil(parts);
            return (0..parts).map(|part| elements[first(part)..first(part + 1)].to_vec()).collect();
        }
        // A part's surface counts faces, not area, so a box is cut by its indices.
        let position = |element: usize| match &self.shape {
            Shape::Cuboid(cuboid) => DVec3::from_array(cuboid.indices(element).map(|i| i as f64)),
            _ => self.centre(element).into(),
        };
        let mut items: Vec<_> = elements.iter().map(|&element| (position(element), element)).collect();
        let mut result = Vec::with_capacity(parts);
        bisect(&mut items, parts, &mut result);
        result
    }
}

fn bisect(items: &mut [(DVec3, usize)], parts: usize, result: &mut Vec<Vec<usize>>) {
    if parts == 1 {
        let mut part: Vec<usize> = items.iter().map(|&(_, element)| element).collect();
        part.sort_unstable();
        return result.push(part);
    }
    let low_parts = parts / 2;
    let cut = items.len() / parts * low_parts + low_parts.min(items.len() % parts);
    if cut < items.len() {
        let [low, high] = items.iter().fold([items[0].0; 2], |[low, high], &(x, _)| [low.min(x), high.max(x)]);
        let extent = high - low;
        // Among equally long axes the last wins, which keeps the element numbers of a box together.
        let axis = (0..3).max_by(|&a, &b| extent[a].total_cmp(&extent[b])).unwrap_or(0);
        items.select_nth_unstable_by(cut, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
    }
    let (low, high) = items.split_at_mut(cut);
    bisect(low, low_parts, result);
    bisect(high, parts - low_parts, result);
}
