//! The examples' pictures, on the data that breaks plotting code.

use std::path::{Path, PathBuf};

use common::plot::{Figure, HeatMap, Line, Markers, Panel, Range};
use ndarray::{Array2, ArrayView2};

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// The width and height in a PNG file's header.
fn size_of_png(path: &Path) -> [u32; 2] {
    let bytes = std::fs::read(path).unwrap();
    assert_eq!(&bytes[1..4], b"PNG");
    [16, 20].map(|at| u32::from_be_bytes(bytes[at..at + 4].try_into().unwrap()))
}

#[test]
fn any_values_can_be_drawn_in_every_way() {
    let cases: [&[f64]; 9] = [
        &[],
        &[0.0, 0.0],
        &[3.0],
        &[1.0, 1.0 + f64::EPSILON],
        &[f64::NAN, f64::INFINITY, -1.0, 2.0],
        &[f64::MIN, f64::MAX],
        &[5e-324, 1e-320],
        &[1e-300, 3e-300, 2e-300],
        &[1e-30, 1e30, 1.0],
    ];
    let figure = cases.iter().fold(Figure::new(1200), |figure, values| {
        let panel = Panel::new(format!("{values:?}"), "x", "y");
        let line = panel.clone().line(Line::new("line", values, values).dashed());
        let map = HeatMap::new(ArrayView2::from_shape((1, values.len()), values).unwrap(), "z");
        let bars = values.iter().fold(panel.clone(), |panel, &value| panel.bar("bar", value));
        figure.row(170, [line.clone(), line.log_x().log_y(), panel.heat_map(map.diverging()), bars])
    });
    let path = scratch("extremes.png");
    figure.save(&path).unwrap();
    assert_eq!(size_of_png(&path), [1200, 9 * 170]);
}

#[test]
fn a_figure_is_as_tall_as_its_title_and_rows() {
    let lens = Array2::from_shape_fn((60, 100), |(z, x)| {
        5200.0 + 900.0 * (-(z as f32 - 30.0).hypot(x as f32 - 50.0).powi(2) / 400.0).exp()
    });
    let map = HeatMap::new(lens.view(), "velocity (m/s)").spacing(0.02, 0.02);
    let section = Panel::new("Model", "distance (km)", "depth (km)")
        .heat_map(map.range(Range::new(5000.0, 6200.0)))
        .markers(Markers::sources([(0.2, 0.1)]).label("source"))
        .markers(Markers::receivers([(1.0, 0.1), (1.2, 0.1)]))
        .downwards()
        .equal_aspect();
    let profiles = Panel::new("Profiles", "distance (km)", "velocity (m/s)")
        .line(Line::sampled("middle", 0.0, 0.02, lens.row(30)))
        .line(Line::sampled("shallow", 0.0, 0.02, lens.row(15)).dashed());
    let costs = Panel::new("Cost", "time (µs)", "").bar("one", 2.0).bar("another", 300.0).log_x();
    let path = scratch("lens.png");
    Figure::new(900).title("A lens").grid(2, 280, [section, profiles, costs]).save(&path).unwrap();
    assert_eq!(size_of_png(&path), [900, 34 + 2 * 280]);
}

#[test]
fn a_failed_write_names_the_file_and_leaves_nothing_behind() {
    let directory = scratch("blocked");
    let path = directory.join("taken.png");
    std::fs::create_dir_all(&path).unwrap();
    let error = Figure::new(10).save(&path).unwrap_err().to_string();
    assert!(error.starts_with(&format!("cannot write {}", path.display())), "{error}");
    assert_eq!(std::fs::read_dir(directory).unwrap().count(), 1);
}
