//! The kinds of figure: curves, a colour map with its bar, and a sheet of maps that share one.

use colorous::Gradient;

use super::canvas::{Anchor, Area, Canvas, Ink, fit, grey, shade, text_width};
use super::scale::{Extremes, Scale, Ticks};

/// The text above a figure.
#[derive(Default)]
pub(super) struct Heading {
    pub title: String,
    /// To the right of the title: the time, for a snapshot.
    pub moment: String,
    /// A smaller second line.
    pub remark: String,
}

/// A quantity's name and scale.
pub(super) type Axis<'a> = (&'a str, Scale);

pub(super) struct Curve {
    /// The name in the legend; curves without one are not listed.
    pub label: String,
    pub points: Vec<[f64; 2]>,
    /// The curve's number, which picks its colour; `None` is a black reference.
    pub style: Option<usize>,
}

/// One map of a sheet.
#[derive(Default)]
pub(super) struct Panel {
    pub label: String,
    pub moment: String,
    pub size: [u32; 2],
    /// Each pixel's share of the colour bar, by rows from the top.
    pub shares: Vec<Option<f64>>,
}

/// Margins in font sizes. They do not depend on the data, so the frames of an animation line up.
const LEFT: f64 = 5.2;
const TOP: f64 = 3.4;
const BOTTOM: f64 = 3.4;
/// The size of tick labels and remarks, as a share of the font size.
const SMALL: f64 = 0.85;

/// A figure being drawn.
struct Figure {
    canvas: Canvas,
    /// Where the data goes.
    frame: Area,
    /// The font size in pixels.
    em: f64,
}

/// Draws `curves`, with a legend to their right.
pub(super) fn curves(heading: &Heading, x: Axis, y: Axis, curves: &[Curve]) -> Canvas {
    drawing(heading, [x, y], [900, 560], curves, false)
}

/// The same in a frame of any size. For a mesh, the black lines are thin and there is no grid.
pub(super) fn drawing(
    heading: &Heading,
    [x, y]: [Axis; 2],
    [width, height]: [u32; 2],
    curves: &[Curve],
    is_mesh: bool,
) -> Canvas {
    let em = 26.0;
    let frame = Area { left: (LEFT * em) as u32, top: (TOP * em) as u32, width, height };
    let listed = curves.iter().filter(|curve| !curve.label.is_empty());
    let labels: Vec<_> = listed.map(|curve| (fit(&curve.label, SMALL * em, 18.0 * em), curve.style)).collect();
    let legend = labels.iter().map(|(label, _)| text_width(label, SMALL * em) + 2.6 * em).fold(0.0, f64::max);
    let [right, top] = frame.at(1.0, 1.0);
    let height = f64::from(frame.height).max(labels.len() as f64 * 1.2 * em);
    let whole = Area {
        left: 0,
        top: 0,
        width: (right + legend + 1.5 * em) as u32,
        height: (top + height + BOTTOM * em) as u32,
    };
    let mut figure = Figure { canvas: Canvas::for_curves(whole.width, whole.height), frame, em };
    figure.heading(heading, right);
    figure.axes(x, y, !is_mesh);

    let mut stroke = |points: &[[f64; 2]], style: Option<usize>, clip| match style {
        Some(index) => figure.canvas.line(points, Ink::curve(index), 2.4, index / Ink::CURVES % 2 == 1, clip),
        None => figure.canvas.line(points, Ink::BLACK, if is_mesh { 0.3 } else { 2.0 }, false, clip),
    };
    for curve in curves {
        let points: Vec<_> = curve.points.iter().map(|&[u, v]| frame.at(x.1.share(u), y.1.share(v))).collect();
        // A single point still leaves a dot.
        stroke(&points.repeat(if points.len() == 1 { 2 } else { 1 }), curve.style, frame);
    }
    let level = |row: usize| top + (0.5 + 1.2 * row as f64) * em;
    for (row, (_, style)) in labels.iter().enumerate() {
        stroke(&[[right + 0.8 * em, level(row)], [right + 2.4 * em, level(row)]], *style, whole);
    }
    for (row, (label, _)) in labels.iter().enumerate() {
        figure.canvas.text(label, [right + 2.8 * em, level(row)], SMALL * em, Anchor::Left);
    }
    figure.canvas
}

/// Draws `pixels`, listed by rows from the top, and says where.
pub(super) fn map(
    heading: &Heading,
    [x, y, value]: [Axis; 3],
    colours: Gradient,
    [width, height]: [u32; 2],
    pixels: &[Option<f64>],
    land: Option<&[Option<f64>]>,
) -> (Canvas, Area) {
    let em = (f64::from(width * height).sqrt() / 30.0).max(22.0).round();
    let frame = Area { left: (LEFT * em) as u32, top: (TOP * em) as u32, width, height };
    let bar =
        Area { left: frame.left + width + em as u32, width: em as u32, height: height.max(9 * em as u32), ..frame };
    let right = (f64::from(bar.left) + 7.0 * em).max(30.0 * em);
    let canvas = Canvas::for_map(right as u32, bar.top + bar.height + (BOTTOM * em) as u32, colours);
    let mut figure = Figure { canvas, frame, em };

    // Land is the darker, the higher it lies.
    let heights = Scale::spanning(Extremes::of(land.into_iter().flatten().flatten().copied()));
    figure.canvas.fill(frame, |column, row| {
        let pixel = (row * width + column) as usize;
        match land.and_then(|land| land[pixel]).filter(|height| height.is_finite()) {
            Some(height) => grey(0.15 + 0.5 * heights.share(height).clamp(0.0, 1.0)),
            None => entry(pixels[pixel].map(|v| value.1.share(v))),
        }
    });
    figure.heading(heading, bar.at(1.0, 0.0)[0].max(right - 6.0 * em));
    figure.axes(x, y, false);
    figure.colour_bar(bar, value);
    (figure.canvas, frame)
}

/// Draws `panels` in rows of up to `columns`, beside one colour bar.
pub(super) fn sheet(value: Axis, colours: Gradient, panels: &[Panel], columns: usize) -> Canvas {
    let (em, gap, headroom) = (18.0, 10, 30);
    let most = |axis: usize| panels.iter().map(|panel| panel.size[axis]).max().unwrap_or(0);
    let (width, height) = (most(0).max(16 * em as u32), most(1));
    let place = |index: usize| Area {
        left: gap + (index % columns) as u32 * (width + gap),
        top: headroom + (index / columns) as u32 * (height + headroom),
        width,
        height,
    };
    let left = place(panels.len().min(columns) - 1).left + width + em as u32;
    let bar = Area { left, width: em as u32, height: height.max(9 * em as u32), ..place(0) };
    let bottom = (place(panels.len() - 1).top + height).max(bar.top + bar.height) + gap;
    let mut figure = Figure { canvas: Canvas::for_map(left + 7 * em as u32, bottom, colours), frame: bar, em };

    for (index, Panel { label, moment, size, shares }) in panels.iter().enumerate() {
        let area = Area { width: size[0], height: size[1], ..place(index) };
        figure.canvas.fill(area, |column, row| entry(shares[(row * area.width + column) as usize]));
        if !shares.is_empty() {
            figure.outline(area);
        }
        let (size, [right, top]) = (SMALL * em, place(index).at(1.0, 1.0));
        let label = fit(label, size, f64::from(width) - text_width(moment, size) - size);
        figure.canvas.text(&label, [f64::from(area.left), top - 0.7 * em], size, Anchor::Left);
        figure.canvas.text(moment, [right, top - 0.7 * em], size, Anchor::Right);
    }
    figure.colour_bar(bar, value);
    figure.canvas
}

/// The palette entry for a share of the colour bar: white where there is none, grey for NaN.
fn entry(share: Option<f64>) -> u8 {
    share.map_or(grey(0.0), |share| if share.is_nan() { grey(0.35) } else { shade(share) })
}

impl Figure {
    fn heading(&mut self, heading: &Heading, right: f64) {
        let (em, left) = (self.em, f64::from(self.frame.left));
        // Leaving room for a long time keeps the title the same from frame to frame.
        let room = right - left - text_width(&heading.moment, em).max(5.0 * em) - em;
        let size = (1.15 * em * room / text_width(&heading.title, 1.16 * em)).clamp(0.75 * em, 1.15 * em);
        let level = if heading.remark.is_empty() { 2.2 * em } else { 1.2 * em };
        self.canvas.text(&fit(&heading.title, size, room), [left, level], size, Anchor::Left);
        self.canvas.text(&heading.moment, [right, level], em, Anchor::Right);
        self.canvas.text(&heading.remark, [left, 2.5 * em], 0.75 * em, Anchor::Left);
    }

    fn axes(&mut self, x: Axis, y: Axis, grid: bool) {
        let (frame, em) = (self.frame, self.em);
        let ticks = x.1.ticks(x.0, ((f64::from(frame.width) / (4.0 * em)) as usize).min(8));
        let bottom = frame.at(0.0, 0.0)[1];
        let mut free_from = 0.0;
        for (share, label) in &ticks.marks {
            let [u, _] = frame.at(*share, 0.0);
            if grid {
                self.rule([u, f64::from(frame.top)], [u, bottom], 0.1);
            }
            self.rule([u, bottom], [u, bottom + 0.3 * em], 1.0);
            let label = label.as_deref().unwrap_or_default();
            let half = text_width(label, SMALL * em) / 2.0;
            if u - half >= free_from {
                self.canvas.text(label, [u, bottom + em], SMALL * em, Anchor::Centre);
                free_from = u + half + 0.4 * em;
            }
        }
        self.canvas.text(&ticks.caption, [frame.at(0.5, 0.0)[0], bottom + 2.3 * em], em, Anchor::Centre);

        let ticks = y.1.ticks(y.0, self.vertical_labels(frame));
        for (share, _) in ticks.marks.iter().filter(|(_, label)| grid && label.is_some()) {
            self.rule(frame.at(0.0, *share), frame.at(1.0, *share), 0.1);
        }
        self.vertical_axis(frame, &ticks, -1.0);
    }

    fn colour_bar(&mut self, bar: Area, (name, scale): Axis) {
        let share = |row| if scale.has_width() { 1.0 - f64::from(row) / f64::from(bar.height - 1) } else { 0.5 };
        self.canvas.fill(bar, |_, row| shade(share(row)));
        self.vertical_axis(bar, &scale.ticks(name, self.vertical_labels(bar)), 1.0);
    }

    fn vertical_labels(&self, area: Area) -> usize {
        ((f64::from(area.height) / (2.0 * self.em)) as usize).min(8)
    }

    /// Outlines `area`, with ticks and caption on its left (`side` = -1) or right (1).
    fn vertical_axis(&mut self, area: Area, ticks: &Ticks, side: f64) {
        let em = self.em;
        let (edge, anchor) = if side < 0.0 { (0.0, Anchor::Right) } else { (1.0, Anchor::Left) };
        let mut widest = 2.0 * em;
        for (share, label) in &ticks.marks {
            let [u, v] = area.at(edge, *share);
            self.rule([u, v], [u + side * em * if label.is_some() { 0.3 } else { 0.17 }, v], 1.0);
            if let Some(label) = label {
                let size = SMALL * em * (3.4 * em / text_width(label, SMALL * em)).min(1.0);
                self.canvas.text(label, [u + side * 0.5 * em, v], size, anchor);
                widest = widest.max(text_width(label, size));
            }
        }
        let [u, v] = area.at(edge, 0.5);
        self.canvas.text(&ticks.caption, [u + side * (widest + 1.25 * em), v], em, Anchor::Upward);
        self.outline(area);
    }

    fn outline(&mut self, area: Area) {
        for (from, to) in [([0., 0.], [1., 0.]), ([0., 1.], [1., 1.]), ([0., 0.], [0., 1.]), ([1., 0.], [1., 1.])] {
            self.rule(area.at(from[0], from[1]), area.at(to[0], to[1]), 1.0);
        }
    }

    /// A crisp horizontal or vertical line.
    fn rule(&mut self, from: [f64; 2], to: [f64; 2], darkness: f64) {
        let thickness = if darkness < 1.0 { 1.0 } else { (self.em / 18.0).round() };
        let start = |axis: usize| (from[axis].min(to[axis]) - thickness / 2.0).round() as u32;
        let length = |axis: usize| ((from[axis] - to[axis]).abs() + thickness).round() as u32;
        let area = Area { left: start(0), top: start(1), width: length(0), height: length(1) };
        self.canvas.fill(area, |_, _| grey(darkness));
    }
}
