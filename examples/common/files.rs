//! Writing a file whole or not at all.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use super::Result;

/// Has `write` fill a temporary file beside `path`, then moves that into place.
pub fn write_atomically(path: &Path, write: &dyn Fn(&Path) -> Result) -> Result {
    let mut name = OsString::from(format!(".{}.", std::process::id()));
    name.push(path.file_name().unwrap_or_default());
    let temporary = path.with_file_name(name);
    write(&temporary).and_then(|()| Ok(fs::rename(&temporary, path)?)).map_err(|error| {
        // The file may never have been made, and the first error is the one to report.
        let _ = fs::remove_file(&temporary);
        format!("cannot write {}: {error}", path.display()).into()
    })
}
