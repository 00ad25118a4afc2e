//! The files of a survey between two boreholes, as a RAMAC radar writes them.

use std::fs;
use std::path::{Path, PathBuf};

use seismisfit::ndarray::Array2;

use common::Result;

/// What the instrument recorded.
pub struct Recording {
    /// `[trace, time]`.
    pub traces: Array2<f64>,
    /// The sampling interval, in nanoseconds.
    pub dt: f64,
    /// Where each trace was recorded.
    pub positions: Vec<Position>,
}

/// The shot of a trace, and the metres of cable paid out to each antenna.
#[derive(Clone, Copy)]
pub struct Position {
    pub shot: usize,
    pub fixed: f64,
    pub moving: f64,
}

/// A first arrival: the depths of the two antennas in metres, and the time in nanoseconds.
pub struct Pick {
    pub source: f64,
    pub receiver: f64,
    pub time: f64,
}

impl Recording {
    /// Reads the samples at `path`, and the `.rad` header and the `.tlf` list of shots beside it.
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = fs::read(path).map_err(|error| fault(path, error))?;
        let (header_path, list_path) = (beside(path, "rad"), beside(path, "tlf"));
        let header = text(&header_path)?;
        let entry = |key: &str| header_entry(&header, key).map_err(|why| fault(&header_path, why));
        let count = |key: &str| match entry(key)? {
            count if count.fract() == 0.0 && count < 1e9 => Ok(count as usize),
            odd => Err(fault(&header_path, format!("{key} is {odd}, which is no count"))),
        };
        let (samples, count, megahertz) =
            (count("SAMPLES")?, count("LAST TRACE")?, entry("FREQUENCY")?);
        if bytes.len() != 2 * count * samples {
            let (found, header) = (bytes.len(), header_path.display());
            let promise =
                format!("{count} traces of {samples} samples, {} bytes", 2 * count * samples);
            return Err(fault(path, format!("it has {found} bytes, but {header} gives {promise}")));
        }
        let values = bytes.as_chunks().0.iter().map(|&pair| f64::from(i16::from_le_bytes(pair)));
        Ok(Self {
            traces: Array2::from_shape_vec((count, samples), values.collect())?,
            dt: 1000.0 / megahertz,
            positions: positions(&list_path, count)?,
        })
    }
}

/// Reads rows of x, y and z of each antenna with z upwards, then the time, its error and a number.
pub fn read_picks(path: &Path) -> Result<Vec<Pick>> {
    let pick = |(_, row): (_, [f64; 9])| Pick { source: -row[2], receiver: -row[5], time: row[6] };
    Ok(table(path)?.into_iter().map(pick).collect())
}

/// A row of the list is one shot: its first and last trace, the moving antenna's first and last
/// position, and the fixed antenna's.
fn positions(path: &Path, traces: usize) -> Result<Vec<Position>> {
    let mut positions = Vec::new();
    for (shot, (line, [first, last, from, to, fixed])) in table(path)?.into_iter().enumerate() {
        let next = positions.len();
        if first != next as f64 || last.fract() != 0.0 || !(first..traces as f64).contains(&last) {
            let expected = format!("the next trace is {next}, and there are {traces}");
            return Err(fault(
                path,
                format!("line {line} has traces {first} to {last}, but {expected}"),
            ));
        }
        let step = (to - from) / (last - first).max(1.0);
        let at = |trace: usize| Position { shot, fixed, moving: from + step * trace as f64 };
        positions.extend((0..=(last - first) as usize).map(at));
    }
    match positions.len() {
        listed if listed < traces => {
            Err(fault(path, format!("it lists {listed} of {traces} traces")))
        }
        _ => Ok(positions),
    }
}

/// The positive number on the line `KEY:value`.
fn header_entry(header: &str, key: &str) -> Result<f64> {
    let mut entries = header.lines().filter_map(|line| line.split_once(':'));
    let entry = entries.find(|(name, _)| name.trim().eq_ignore_ascii_case(key));
    let value = entry.ok_or(format!("it has no line for {key}"))?.1.trim();
    let positive = number(value).filter(|&number| number > 0.0);
    Ok(positive.ok_or(format!("{key} is {value:?}, which is not a positive number"))?)
}

/// The rows of numbers in a file, each with its line number. Comments start with `#`.
fn table<const COLUMNS: usize>(path: &Path) -> Result<Vec<(usize, [f64; COLUMNS])>> {
    let mut rows = Vec::new();
    for (line, words) in (1..).zip(text(path)?.lines()) {
        let words = words.split_once('#').map_or(words, |(words, _)| words);
        let row: Option<Vec<f64>> = words.split_whitespace().map(number).collect();
        match row.map(<[f64; COLUMNS]>::try_from) {
            Some(Ok(row)) => rows.push((line, row)),
            Some(Err(blank)) if blank.is_empty() => {}
            _ => return Err(fault(path, format!("line {line} is not {COLUMNS} numbers"))),
        }
    }
    if rows.is_empty() { Err(fault(path, "it has no rows")) } else { Ok(rows) }
}

/// A finite number. Some installations write a decimal comma.
fn number(word: &str) -> Option<f64> {
    word.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

/// A file's text with plain line ends, from UTF-16 or any encoding that extends ASCII.
fn text(path: &Path) -> Result<String> {
    let bytes = fs::read(path).map_err(|error| fault(path, error))?;
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes[..] {
        [0xff, 0xfe, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8_lossy(&bytes).into_owned(),
    };
    Ok(text.trim_matches(['\u{feff}', '\u{1a}']).replace("\r\n", "\n").replace('\r', "\n"))
}

/// The file beside `path` with this extension, in whichever case it has.
fn beside(path: &Path, extension: &str) -> PathBuf {
    let [lower, upper] = [extension, &extension.to_uppercase()].map(|e| path.with_extension(e));
    if upper.exists() && !lower.exists() { upper } else { lower }
}

/// An error that names the file.
pub fn fault(
    path: &Path,
    reason: impl std::fmt::Display,
) -> Box<dyn std::error::Error + Send + Sync> {
    format!("cannot use {}: {reason}", path.display()).into()
}
