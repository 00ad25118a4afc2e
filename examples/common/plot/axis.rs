//! Ranges, and one kind of axis for `plotters` that can show any of them.

use plotters::coord::combinators::{IntoLogRange, LogCoord};
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::data::float::FloatPrettyPrinter;

/// The values from `low` to `high`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub(super) const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    /// The range between two values.
    pub fn new(low: f64, high: f64) -> Self {
        Self::EMPTY.including(low).including(high)
    }

    /// The range of the finite ones among `values`.
    pub fn of<'a, T: Copy + Into<f64> + 'a>(values: impl IntoIterator<Item = &'a T>) -> Self {
        values.into_iter().fold(Self::EMPTY, |range, &value| range.including(value.into()))
    }

    /// The smallest range that holds both.
    pub fn union(self, other: Self) -> Self {
        self.including(other.low).including(other.high)
    }

    /// The smallest range about zero that holds this one.
    pub fn symmetric(self) -> Self {
        self.including(-self.low).including(-self.high)
    }

    /// Both ends times `factor`: under 1, it clips a symmetric range to bring out weak values.
    pub fn scaled(self, factor: f64) -> Self {
        Self::new(self.low * factor, self.high * factor)
    }

    pub(super) fn including(self, value: f64) -> Self {
        if !value.is_finite() {
            return self;
        }
        Self { low: self.low.min(value), high: self.high.max(value) }
    }
}

/// A range that can be drawn: finite, and wide enough to label.
#[derive(Debug, Clone)]
pub(super) struct Axis {
    /// On a logarithmic axis, these are the exponents.
    range: Range,
    log: bool,
    pub reversed: bool,
    /// The labels of 0, 1, 2 and so on, in place of numbers.
    pub names: Vec<String>,
}

impl Axis {
    /// An axis over `range`, with `margin` of its width added at each end.
    pub fn new(range: Range, log: bool, margin: f64) -> Self {
        let limited =
            |x: f64| if log { x.log10().clamp(-300.0, 300.0) } else { x.clamp(-1e300, 1e300) };
        let range = if range.low > range.high { Range::new(1.0, 1.0) } else { range };
        let [low, high] = [range.low, range.high].map(limited);
        let size = low.abs().max(high.abs());
        let spare = match high - low {
            width if width > (1e-7 * size).max(1e-300) => margin * width,
            _ if log || size < 1e-290 => 1.0,
            _ => 0.1 * size,
        };
        Self {
            range: Range::new(low - spare, high + spare),
            log,
            reversed: false,
            names: Vec::new(),
        }
    }

    /// How far along the axis `value` lies: 0 at its low end and 1 at its high one.
    pub fn fraction(&self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.range.low) / self.width()
    }

    pub fn width(&self) -> f64 {
        self.range.high - self.range.low
    }

    /// The axis's label, with the factor that its ticks leave out.
    pub fn label(&self, label: &str) -> String {
        if self.unit() == 1.0 { label.into() } else { format!("{label}  ×{:.0e}", self.unit()) }
    }

    fn unit(&self) -> f64 {
        let magnitude = self.range.low.abs().max(self.range.high.abs()).log10().floor();
        if self.log || (-2.0..5.0).contains(&magnitude) { 1.0 } else { 10f64.powf(magnitude) }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let (first, last) = if self.reversed { (last, first) } else { (first, last) };
        first + (self.fraction(*value).clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let (std::ops::Range { start, end }, unit) = (self.range(), self.unit());
        if !self.names.is_empty() {
            (0..self.names.len()).map(|row| row as f64).collect()
        } else if self.log && self.width() >= 1.0 {
            LogCoord::from((start..end).log_scale()).key_points(hint)
        } else {
            let ticks = RangedCoordf64::from(start / unit..end / unit).key_points(hint);
            ticks.into_iter().map(|tick| tick * unit).collect()
        }
    }

    fn range(&self) -> std::ops::Range<f64> {
        let Range { low, high } = self.range;
        if self.log { 10f64.powf(low)..10f64.powf(high) } else { low..high }
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, &value: &f64) -> String {
        let printer =
            FloatPrettyPrinter { allow_scientific: false, min_decimal: 0, max_decimal: 7 };
        match self.names.get(value as usize) {
            Some(name) => name.clone(),
            None if self.log && !(1e-3..1e5).contains(&value) => format!("{value:.0e}"),
            None if (value / self.unit()).abs() < 1e-9 => "0".into(),
            None => printer.print(value / self.unit()).replace('-', "−"),
        }
    }
}
