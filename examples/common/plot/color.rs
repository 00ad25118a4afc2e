//! Colours and colour maps.

pub use plotters::style::RGBColor as Color;
use plotters::style::RGBColor;
use plotters::style::colors::colormaps::{DerivedColorMap, ViridisRGB};

// The hues are Okabe and Ito's, which stay apart for colour-blind readers.
pub const BLUE: Color = RGBColor(0, 114, 178);
pub const RED: Color = RGBColor(213, 94, 0);
pub const GREEN: Color = RGBColor(0, 158, 115);
pub const PURPLE: Color = RGBColor(204, 121, 167);
pub const ORANGE: Color = RGBColor(230, 159, 0);
pub const BLACK: Color = RGBColor(25, 25, 25);
pub const GREY: Color = RGBColor(140, 140, 140);
pub const WHITE: Color = RGBColor(255, 255, 255);

/// The colour that a panel gives its line of this index.
pub fn palette(index: usize) -> Color {
    let colors = [BLUE, RED, GREEN, PURPLE, ORANGE, RGBColor(86, 180, 233), BLACK, GREY];
    colors[index % colors.len()]
}

/// How a heat map turns values into colours.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ColorMap {
    /// Viridis: dark blue through green to yellow.
    Sequential,
    /// Blue through white to red.
    Diverging,
    /// Black to white.
    Grey,
}

impl ColorMap {
    pub(super) fn gradient(self) -> DerivedColorMap<Color> {
        let hex = |rgb: u32| RGBColor((rgb >> 16) as u8, (rgb >> 8) as u8, rgb as u8);
        match self {
            Self::Sequential => DerivedColorMap::new(
                &[0, 1, 2, 3, 4, 5, 6, 7].map(|at| ViridisRGB::get_color(at as f32 / 7.0)),
            ),
            Self::Diverging => DerivedColorMap::new(
                &[0x0b3d7a, 0x3783bb, 0xa7d0e4, 0xffffff, 0xf7b799, 0xc94741, 0x7a0622].map(hex),
            ),
            Self::Grey => DerivedColorMap::new(&[0x000000, 0xffffff].map(hex)),
        }
    }
}
