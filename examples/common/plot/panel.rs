//! A panel, and what it can hold.

use ndarray::{Array2, ArrayView2};

use super::axis::Range;
use super::color::{Color, ColorMap, RED, WHITE, palette};

/// One pair of axes. Its lines and markers appear in a legend if they have a label.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Panel {
    pub(super) title: String,
    pub(super) x: Scale,
    pub(super) y: Scale,
    pub(super) downwards: bool,
    pub(super) equal_aspect: bool,
    pub(super) heat_map: Option<HeatMap>,
    pub(super) bars: Vec<(String, f64)>,
    pub(super) lines: Vec<Line>,
    pub(super) markers: Vec<Markers>,
}

/// What was asked of one axis.
#[derive(Debug, Clone, Default)]
pub(super) struct Scale {
    pub label: String,
    pub range: Option<Range>,
    pub log: bool,
}

impl Panel {
    /// An empty panel. Give the labels their units.
    pub fn new(title: impl Into<String>, x_label: &str, y_label: &str) -> Self {
        let scale = |label: &str| Scale { label: label.into(), ..Scale::default() };
        Self { title: title.into(), x: scale(x_label), y: scale(y_label), ..Self::default() }
    }

    /// Adds a line, in the next colour of the [`palette`] unless it has its own.
    pub fn line(mut self, mut line: Line) -> Self {
        line.color.get_or_insert(palette(self.lines.len()));
        self.lines.push(line);
        self
    }

    /// Adds several lines.
    pub fn lines(self, lines: impl IntoIterator<Item = Line>) -> Self {
        lines.into_iter().fold(self, Self::line)
    }

    /// Adds markers, which are drawn over everything else.
    pub fn markers(mut self, markers: Markers) -> Self {
        self.markers.push(markers);
        self
    }

    /// Puts a heat map under the lines, and its colour bar beside them.
    pub fn heat_map(self, heat_map: HeatMap) -> Self {
        Self { heat_map: Some(heat_map), ..self }
    }

    /// Adds a level bar below the earlier ones. Their names label the y axis, where they lie at
    /// 0, 1, 2 and so on.
    pub fn bar(mut self, name: impl Into<String>, value: f64) -> Self {
        self.bars.push((name.into(), value));
        self.downwards()
    }

    /// Fixes the x axis, which otherwise fits the data.
    pub fn x_range(mut self, range: Range) -> Self {
        self.x.range = Some(range);
        self
    }

    /// Fixes the y axis, which otherwise fits the data.
    pub fn y_range(mut self, range: Range) -> Self {
        self.y.range = Some(range);
        self
    }

    /// Makes the x axis logarithmic. Values that are not positive leave gaps.
    pub fn log_x(mut self) -> Self {
        self.x.log = true;
        self
    }

    /// Makes the y axis logarithmic. Values that are not positive leave gaps.
    pub fn log_y(mut self) -> Self {
        self.y.log = true;
        self
    }

    /// Makes y grow downwards, as depth does, and time in a gather.
    pub fn downwards(self) -> Self {
        Self { downwards: true, ..self }
    }

    /// Shrinks the panel until a unit is as long on one axis as on the other.
    pub fn equal_aspect(self) -> Self {
        Self { equal_aspect: true, ..self }
    }

    pub(super) fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        let lines = self.lines.iter().flat_map(|line| &line.points);
        lines.chain(self.markers.iter().flat_map(|markers| &markers.points)).copied()
    }
}

/// Points joined in order.
#[derive(Debug, Clone)]
#[must_use]
pub struct Line {
    pub(super) label: String,
    pub(super) points: Vec<(f64, f64)>,
    pub(super) color: Option<Color>,
    pub(super) width: f64,
    pub(super) dashed: bool,
}

impl Line {
    /// A line through `(x, y)` points. An empty label keeps it out of the legend.
    pub fn through(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().collect();
        Self { label: label.into(), points, color: None, width: 1.6, dashed: false }
    }

    /// `y` against `x`.
    pub fn new(label: impl Into<String>, x: &[f64], y: &[f64]) -> Self {
        Self::through(label, x.iter().copied().zip(y.iter().copied()))
    }

    /// Samples that lie `step` apart in x, from `start`.
    pub fn sampled<'a, T: Copy + Into<f64> + 'a>(
        label: impl Into<String>,
        start: f64,
        step: f64,
        samples: impl IntoIterator<Item = &'a T>,
    ) -> Self {
        let samples = samples.into_iter().enumerate();
        Self::through(label, samples.map(|(at, &y)| (start + step * at as f64, y.into())))
    }

    pub fn color(self, color: Color) -> Self {
        Self { color: Some(color), ..self }
    }

    /// Sets the width in pixels.
    pub fn width(self, width: f64) -> Self {
        Self { width, ..self }
    }

    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }
}

/// The outline of a marker.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Circle,
    Star,
    /// It points down, as a receiver does on a section.
    Triangle,
}

/// A symbol at each of some points.
#[derive(Debug, Clone)]
#[must_use]
pub struct Markers {
    pub(super) label: String,
    pub(super) points: Vec<(f64, f64)>,
    pub(super) shape: Shape,
    pub(super) color: Color,
    pub(super) radius: f64,
}

impl Markers {
    /// Markers at `(x, y)` points, with no label.
    pub fn new(shape: Shape, color: Color, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let radius = if shape == Shape::Star { 6.5 } else { 3.5 };
        Self { label: String::new(), points: points.into_iter().collect(), shape, color, radius }
    }

    /// Red stars.
    pub fn sources(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(Shape::Star, RED, points)
    }

    /// White triangles.
    pub fn receivers(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(Shape::Triangle, WHITE, points)
    }

    /// Lists them in the legend.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    /// Sets the radius in pixels.
    pub fn radius(self, radius: f64) -> Self {
        Self { radius, ..self }
    }
}

/// Values on a regular grid, shown as colours.
#[derive(Debug, Clone)]
#[must_use]
pub struct HeatMap {
    pub(super) values: Array2<f64>,
    pub(super) label: String,
    pub(super) origin: (f64, f64),
    pub(super) spacing: (f64, f64),
    pub(super) colors: ColorMap,
    pub(super) range: Range,
}

impl HeatMap {
    /// A map of `values[[y, x]]`, whose colour bar has this label and spans the values.
    pub fn new<T: Copy + Into<f64>>(values: ArrayView2<'_, T>, label: &str) -> Self {
        Self {
            range: Range::of(values),
            values: values.mapv(Into::into),
            label: label.into(),
            origin: (0.0, 0.0),
            spacing: (1.0, 1.0),
            colors: ColorMap::Sequential,
        }
    }

    /// Sets the position of `values[[0, 0]]`, by default zero.
    pub fn origin(self, x: f64, y: f64) -> Self {
        Self { origin: (x, y), ..self }
    }

    /// Sets the distance between columns and between rows, by default 1.
    pub fn spacing(self, x: f64, y: f64) -> Self {
        Self { spacing: (x, y), ..self }
    }

    /// Sets the values at the ends of the colour bar, so that maps can share them.
    pub fn range(self, range: Range) -> Self {
        Self { range, ..self }
    }

    pub fn colors(self, colors: ColorMap) -> Self {
        Self { colors, ..self }
    }

    /// Shows negative values in blue, zero in white and positive ones in red.
    pub fn diverging(self) -> Self {
        Self { colors: ColorMap::Diverging, range: self.range.symmetric(), ..self }
    }

    /// Where a cell's edges on the side of the origin meet.
    pub(super) fn corner(&self, row: usize, column: usize) -> (f64, f64) {
        let (x, y) = (column as f64 - 0.5, row as f64 - 0.5);
        (self.origin.0 + x * self.spacing.0, self.origin.1 + y * self.spacing.1)
    }

    /// The outer edges of the cells, in x and in y.
    pub(super) fn extent(&self) -> (Range, Range) {
        let (near, far) =
            (self.corner(0, 0), self.corner(self.values.nrows(), self.values.ncols()));
        (Range::new(near.0, far.0), Range::new(near.1, far.1))
    }
}
