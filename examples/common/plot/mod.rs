//! Pictures: a [`Figure`] is rows of [`Panel`]s, and a panel holds lines, markers, bars or a map.
//!
//! Sizes are in pixels. What is not finite leaves a gap, and no data is an empty panel.

mod axis;
mod color;
mod draw;
mod panel;

use std::path::Path;

pub use axis::Range;
pub use color::{BLACK, BLUE, Color, ColorMap, GREEN, GREY, ORANGE, PURPLE, RED, WHITE, palette};
use draw::SCALE;
use ndarray::{Array3, ArrayView3};
pub use panel::{HeatMap, Line, Markers, Panel, Shape};
use plotters::prelude::{BitMapBackend, FontStyle, IntoDrawingArea};

use crate::Result;
use crate::files::write_atomically;

const TITLE_HEIGHT: u32 = 34;

/// Rows of panels under an optional title.
#[derive(Debug, Clone)]
#[must_use]
pub struct Figure {
    width: u32,
    title: Option<String>,
    rows: Vec<Row>,
}

#[derive(Debug, Clone)]
struct Row {
    height: u32,
    columns: usize,
    panels: Vec<Panel>,
}

impl Figure {
    /// An empty figure of this width.
    pub fn new(width: u32) -> Self {
        Self { width, title: None, rows: Vec::new() }
    }

    /// Puts a title above the panels.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Adds a row of this height, labels included, whose panels share the width equally.
    pub fn row(self, height: u32, panels: impl IntoIterator<Item = Panel>) -> Self {
        let panels: Vec<_> = panels.into_iter().collect();
        self.grid(panels.len(), height, panels)
    }

    /// Adds as many rows of this height as the panels fill, `columns` to a row.
    pub fn grid(
        mut self,
        columns: usize,
        height: u32,
        panels: impl IntoIterator<Item = Panel>,
    ) -> Self {
        let (columns, mut panels) = (columns.max(1), panels.into_iter().peekable());
        while panels.peek().is_some() {
            let panels = panels.by_ref().take(columns).collect();
            self.rows.push(Row { height, columns, panels });
        }
        self
    }

    /// Writes a PNG file, whole or not at all.
    pub fn save(&self, path: &Path) -> Result {
        let (height, scale) = (self.height().max(1), SCALE as usize);
        let drawn = self.draw((self.width * SCALE, height * SCALE))?;
        let drawn = Array3::from_shape_vec(
            (height as usize * scale, self.width as usize * scale, 3),
            drawn,
        )?;
        let mean = |block: ArrayView3<'_, u8>| {
            (block.fold(0, |sum, &x| sum + u32::from(x)) / SCALE.pow(2)) as u8
        };
        let pixels: Vec<_> = drawn.exact_chunks((scale, scale, 1)).into_iter().map(mean).collect();
        write_atomically(path, &|path| {
            let mut encoder = png::Encoder::new(std::fs::File::create(path)?, self.width, height);
            encoder.set_color(png::ColorType::Rgb);
            encoder.set_compression(png::Compression::Default);
            let mut writer = encoder.write_header()?;
            writer.write_image_data(&pixels)?;
            Ok(writer.finish()?)
        })
    }

    fn height(&self) -> u32 {
        let title = if self.title.is_some() { TITLE_HEIGHT } else { 0 };
        title + self.rows.iter().map(|row| row.height).sum::<u32>()
    }

    fn draw(&self, size: (u32, u32)) -> Result<Vec<u8>> {
        plotters::style::register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| "the built-in font is damaged")?;
        let mut pixels = vec![255; 3 * size.0 as usize * size.1 as usize];
        let mut rest = BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area();
        if let Some(title) = &self.title {
            draw::heading(&rest, title, 20.0, size.0 / 2)?;
            rest = rest.split_vertically(TITLE_HEIGHT * SCALE).1;
        }
        for row in &self.rows {
            let (strip, below) = rest.split_vertically(row.height * SCALE);
            for (column, (cell, panel)) in
                strip.split_evenly((1, row.columns)).iter().zip(&row.panels).enumerate()
            {
                // Panels in one column keep their axes in line, whichever has a colour bar.
                let alike = self.rows.iter().filter(|other| other.columns == row.columns);
                let mut panels = alike.filter_map(|other| other.panels.get(column));
                draw::panel(cell, panel, panels.any(|panel| panel.heat_map.is_some()))?;
            }
            rest = below;
        }
        drop(rest);
        Ok(pixels)
    }
}
