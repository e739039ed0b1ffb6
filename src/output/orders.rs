//! Errors against refinement, on logarithmic scales.

use std::path::Path;

use super::chart::{self, Curve, Heading};
use super::scale::{Extremes, Scale};
use crate::Result;

/// Draws each named curve with the order between its last two points. `axes` are the two quantities.
pub(crate) fn draw_orders(
    file: &Path,
    title: &str,
    axes: [&str; 2],
    curves: Vec<(String, Vec<[f64; 2]>)>,
) -> Result<()> {
    let is_drawable = |(_, points): &(String, Vec<[f64; 2]>)| points.iter().all(|[_, y]| *y > 0.0 && y.is_finite());
    let curve = |(style, (name, points)): (usize, (String, Vec<[f64; 2]>))| {
        let label = match points[..] {
            [.., [_, coarser], [_, finer]] => format!("{name}: order {:.2}", (coarser / finer).log2()),
            _ => name,
        };
        Curve { label, points, style: Some(style) }
    };
    let curves: Vec<Curve> = curves.into_iter().filter(is_drawable).enumerate().map(curve).collect();
    let [x, y] = [0, 1].map(|axis| {
        let data = Extremes::of(curves.iter().flat_map(|curve| &curve.points).map(|point| point[axis]));
        (axes[axis], Scale { log: !data.is_empty(), ..Scale::spanning(data) }.padded())
    });
    chart::curves(&Heading { title: title.into(), ..Heading::default() }, x, y, &curves).save(file)
}
