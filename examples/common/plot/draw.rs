//! Handing one panel to `plotters`.

use std::f64::consts::TAU;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{Axis, Range};
use super::color::{BLACK, BLUE, GREY, WHITE};
use super::panel::{HeatMap, Line, Markers, Panel, Scale, Shape};
use crate::Result;

/// Drawn pixels along the side of each saved one. `plotters` does not smooth thick lines.
pub const SCALE: u32 = 3;

pub type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, BitMapBackend<'b>, Cartesian2d<Axis, Axis>>;

fn pixels(saved: f64) -> u32 {
    (saved * f64::from(SCALE)).round() as u32
}

/// Text of this `size`, or of a smaller one if it would not fit in `room` drawn pixels.
fn font(text: &str, size: f64, room: u32) -> TextStyle<'static> {
    let at = |size: f64| ("sans-serif", size * f64::from(SCALE)).into_font();
    let width = at(size).box_size(text).map_or(0, |size| size.0);
    at(size.min(size * f64::from(room) / f64::from(width.max(1))).max(6.0)).color(&BLACK)
}

/// Writes `text` along the top of `area`, centred at `x`.
pub fn heading(area: &Area<'_>, text: &str, size: f64, x: u32) -> Result {
    let style = font(text, size, 2 * x.min(area.dim_in_pixel().0.saturating_sub(x)));
    let at = (x as i32, pixels(0.7 * size) as i32);
    Ok(area.draw_text(text, &style.pos(Pos::new(HPos::Center, VPos::Top)), at)?)
}

/// Draws `panel` in `cell`, leaving room for a colour bar if any panel in its column has one.
pub fn panel(cell: &Area<'_>, panel: &Panel, has_color_bar: bool) -> Result {
    let (cell, (x, y)) = (cell.margin(0, pixels(6.0), pixels(10.0), pixels(8.0)), axes(panel));
    let longest = y.names.iter().map(|name| name.chars().count()).max().unwrap_or(4);
    let [left, right, top, bottom] =
        [22.0 + 7.0 * longest as f64, if has_color_bar { 72.0 } else { 10.0 }, 30.0, 38.0]
            .map(pixels);
    let (width, height) = cell.dim_in_pixel();
    let room = [width.saturating_sub(left + right), height.saturating_sub(top + bottom)];
    let [across, down] = match (room.map(f64::from), x.width() / y.width()) {
        ([across, down], ratio) if panel.equal_aspect => {
            [across.min(down * ratio) as u32, down.min(across / ratio) as u32]
        }
        _ => room,
    };
    let corner = ((room[0] - across) / 2, (room[1] - down) / 2);
    let cell = cell.shrink(corner, (left + across + right, top + down + bottom));
    heading(&cell, &panel.title, 16.0, left + across / 2)?;

    let (plot, beside) = cell.margin(top, 0, 0, 0).split_horizontally(left + across);
    let labels = [x.label(&panel.x.label), y.label(&panel.y.label)];
    let mut chart = (ChartBuilder::on(&plot).x_label_area_size(bottom).y_label_area_size(left))
        .build_cartesian_2d(x, y)?;
    mesh(&mut chart, labels)?;
    if let Some(map) = &panel.heat_map {
        cells(&mut chart, map)?;
        color_bar(&beside.margin(0, bottom, pixels(10.0), 0), map)?;
    }
    let bars = (0..).zip(&panel.bars).filter(|(_, bar)| bar.1.is_finite());
    chart.draw_series(bars.map(|(row, &(_, value))| {
        Rectangle::new(
            [(0.0, f64::from(row) - 0.35), (value, f64::from(row) + 0.35)],
            BLUE.filled(),
        )
    }))?;
    panel.lines.iter().try_for_each(|each| line(&mut chart, each))?;
    frame(&chart)?;
    panel.markers.iter().try_for_each(|each| markers(&mut chart, each))?;
    legend(&mut chart, panel)
}

fn axes(panel: &Panel) -> (Axis, Axis) {
    let fit = |scale: &Scale, extent: Option<Range>, values: Vec<f64>, margin: f64| {
        let shown = values.iter().filter(|&&value| !scale.log || value > 0.0);
        match scale.range.or(extent) {
            Some(range) => Axis::new(range, scale.log, 0.0),
            None => Axis::new(Range::of(shown), scale.log, margin),
        }
    };
    let (mut x, mut y): (Vec<_>, Vec<_>) = panel.points().unzip();
    // A logarithmic axis has no zero, so there the shortest bar starts at half its value.
    x.extend(panel.bars.iter().flat_map(|bar| [0.0, bar.1 / 2.0, bar.1]));
    y.extend((0..panel.bars.len()).flat_map(|row| [row as f64 - 0.4, row as f64 + 0.4]));
    // A curve runs from edge to edge, but bars and markers need room.
    let margin = if panel.bars.is_empty() && panel.markers.is_empty() { 0.0 } else { 0.04 };
    let (across, down) = panel.heat_map.as_ref().map(HeatMap::extent).unzip();
    let mut y = fit(&panel.y, down, y, 0.05);
    (y.reversed, y.names) = (panel.downwards, panel.bars.iter().map(|bar| bar.0.clone()).collect());
    (fit(&panel.x, across, x, margin), y)
}

fn mesh(chart: &mut Chart<'_, '_>, [x_label, y_label]: [String; 2]) -> Result {
    let (width, height) = chart.plotting_area().dim_in_pixel();
    let ticks = |length: u32, each: f64| (length / pixels(each)).clamp(4, 10) as usize;
    Ok((chart.configure_mesh())
        .x_labels(ticks(width, 50.0))
        .y_labels(ticks(height, 26.0))
        .max_light_lines(0)
        .light_line_style(TRANSPARENT)
        .bold_line_style(RGBColor(232, 232, 232).stroke_width(SCALE))
        .axis_style(BLACK.stroke_width(SCALE))
        .set_all_tick_mark_size(pixels(3.5))
        .label_style(font("", 13.0, 1))
        .axis_desc_style(font(&y_label, 14.0, height + pixels(40.0)))
        .x_desc(x_label)
        .y_desc(y_label)
        .draw()?)
}

fn frame(chart: &Chart<'_, '_>) -> Result {
    let (x, y) = (chart.x_range(), chart.y_range());
    let outline = Rectangle::new([(x.start, y.start), (x.end, y.end)], BLACK.stroke_width(SCALE));
    Ok(chart.plotting_area().draw(&outline)?)
}

fn cells(chart: &mut Chart<'_, '_>, map: &HeatMap) -> Result {
    let (colors, scale) = (map.colors.gradient(), Axis::new(map.range, false, 0.0));
    let finite = map.values.indexed_iter().filter(|(_, value)| value.is_finite());
    chart.draw_series(finite.map(|((row, column), &value)| {
        let color = colors.get_color(scale.fraction(value).clamp(0.0, 1.0));
        Rectangle::new([map.corner(row, column), map.corner(row + 1, column + 1)], color.filled())
    }))?;
    Ok(())
}

fn color_bar(area: &Area<'_>, map: &HeatMap) -> Result {
    let axis = Axis::new(map.range, false, 0.0);
    let (low, step, label) = (axis.range().start, axis.width() / 256.0, axis.label(&map.label));
    let mut chart = (ChartBuilder::on(area).right_y_label_area_size(pixels(50.0)))
        .build_cartesian_2d(Axis::new(Range::new(-0.5, 0.5), false, 0.0), axis)?;
    mesh(&mut chart, [String::new(), label])?;
    let values =
        ndarray::Array2::from_shape_fn((256, 1), |(row, _)| low + step * (row as f64 + 0.5));
    let ramp = HeatMap::new(values.view(), "").origin(0.0, values[[0, 0]]).spacing(1.0, step);
    cells(&mut chart, &ramp.range(map.range).colors(map.colors))?;
    frame(&chart)
}

fn line<'a, 'b: 'a>(chart: &mut Chart<'a, 'b>, line: &Line) -> Result {
    let style = line.color.unwrap_or(BLACK).stroke_width(pixels(line.width));
    let (dash, dashed) = (pixels(5.0), line.dashed);
    let (x, y) = (chart.as_coord_spec().x_spec().clone(), chart.as_coord_spec().y_spec().clone());
    let is_shown = |point: &(f64, f64)| {
        (-1e-6..=1.0 + 1e-6).contains(&x.fraction(point.0)) && y.fraction(point.1).is_finite()
    };
    for run in line.points.split(|point| !is_shown(point)).filter(|run| !run.is_empty()) {
        if dashed {
            chart.draw_series(DashedLineSeries::new(run.to_vec(), dash, dash, style))?;
        } else {
            // Segment by segment, since the mitres of a dense path would shoot far out.
            chart.draw_series(run.windows(2).map(|ends| PathElement::new(ends, style)))?;
            let radius = style.stroke_width / 2 * if run.len() == 1 { 3 } else { 1 };
            chart
                .draw_series(run.iter().map(|&joint| Circle::new(joint, radius, style.filled())))?;
        }
    }
    if !line.label.is_empty() {
        let key = move |(x, y)| {
            let gap = if dashed { dash } else { 0 };
            DashedPathElement::new([(x, y), (x + 5 * dash as i32, y)], dash, gap.max(1), style)
        };
        chart.draw_series(None::<Pixel<(f64, f64)>>)?.label(&line.label).legend(key);
    }
    Ok(())
}

fn markers<'a, 'b: 'a>(chart: &mut Chart<'a, 'b>, markers: &Markers) -> Result {
    let (count, waist) = match markers.shape {
        Shape::Circle => (20, 1.0),
        Shape::Star => (10, 0.42),
        Shape::Triangle => (3, 1.0),
    };
    // Corner 0 points down: it is the triangle's tip, and a notch of the star.
    let corners = Vec::from_iter((0..=count).map(|corner: u32| {
        let radius =
            f64::from(pixels(markers.radius)) * if corner.is_multiple_of(2) { waist } else { 1.0 };
        let (sin, cos) = (TAU * f64::from(corner) / f64::from(count)).sin_cos();
        ((radius * sin).round() as i32, (radius * cos).round() as i32)
    }));
    let (fill, edge) = (markers.color.filled(), BLACK.stroke_width(2));
    let (x, y) = (chart.x_range(), chart.y_range());
    let inside = markers
        .points
        .iter()
        .filter(|at| (x.start..=x.end).contains(&at.0) && (y.start..=y.end).contains(&at.1));
    let series = chart.draw_series(inside.map(|&at| {
        EmptyElement::at(at)
            + Polygon::new(corners.clone(), fill)
            + PathElement::new(corners.clone(), edge)
    }))?;
    if !markers.label.is_empty() {
        series.label(&markers.label).legend(move |(x, y)| {
            let at = EmptyElement::at((x + pixels(12.0) as i32, y));
            at + Polygon::new(corners.clone(), fill) + PathElement::new(corners.clone(), edge)
        });
    }
    Ok(())
}

/// Lists what has a label, in the corner that hides the fewest points.
fn legend<'a, 'b: 'a>(chart: &mut Chart<'a, 'b>, panel: &Panel) -> Result {
    use SeriesLabelPosition::{LowerLeft, LowerRight, UpperLeft, UpperRight};
    let labels = panel.lines.iter().map(|line| &line.label);
    if labels.chain(panel.markers.iter().map(|set| &set.label)).all(String::is_empty) {
        return Ok(());
    }
    let (x, y) = (chart.as_coord_spec().x_spec(), chart.as_coord_spec().y_spec());
    let hidden = |(across, down): (i32, i32)| {
        let places = panel.points().map(|at| (x.map(&at.0, (0, 100)), y.map(&at.1, (100, 0))));
        places.filter(|at| (at.0 - across).abs() < 40 && (at.1 - down).abs() < 35).count()
    };
    let corners = [
        (UpperRight, (100, 0)),
        (UpperLeft, (0, 0)),
        (LowerRight, (100, 100)),
        (LowerLeft, (0, 100)),
    ];
    let emptiest = corners.into_iter().min_by_key(|corner| hidden(corner.1));
    Ok((chart.configure_series_labels())
        .position(emptiest.map_or(UpperRight, |corner| corner.0))
        .margin(pixels(5.0))
        .legend_area_size(pixels(31.0))
        .label_font(font("", 13.0, 1))
        .background_style(WHITE.mix(0.85))
        .border_style(GREY.stroke_width(2))
        .draw()?)
}
