//! What the examples share: pictures, `.npy` files, `--out`, errors, and running inversions.

pub mod diagnostics;
pub mod experiment;
pub mod files;
pub mod npy;
pub mod plot;

use std::path::PathBuf;
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use ndarray_npy::WriteNpyExt;

/// A result whose error is only ever shown to the user.
pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Runs an example, and turns its error into one plain line and a failing exit code.
pub fn run(example: impl FnOnce() -> Result) -> ExitCode {
    match example() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

// The `--out` argument. A doc comment here would replace the example's own in `--help`.
#[derive(Debug, Clone, clap::Args)]
pub struct Output {
    /// Directory for the pictures and arrays
    #[arg(long, value_name = "DIR", default_value_os_t = default_folder())]
    pub out: PathBuf,
}

fn default_folder() -> PathBuf {
    let example = std::env::current_exe().unwrap_or_default();
    PathBuf::from("out").join(example.file_stem().unwrap_or_default())
}

impl Output {
    /// Makes the directory. Call it before long work, so that a bad `--out` fails at once.
    pub fn create(&self) -> Result {
        std::fs::create_dir_all(&self.out).map_err(|error| {
            format!("cannot make the directory {}: {error}", self.out.display()).into()
        })
    }

    /// Saves a picture as the PNG file `name`, and says so.
    pub fn figure(&self, name: &str, figure: &plot::Figure) -> Result {
        self.save(name, &|path| figure.save(path))
    }

    /// Saves an array as the `.npy` file `name`, and says so.
    pub fn array(&self, name: &str, array: &impl WriteNpyExt) -> Result {
        self.save(name, &|path| npy::write(path, array))
    }

    fn save(&self, name: &str, write: &dyn Fn(&std::path::Path) -> Result) -> Result {
        self.create()?;
        let path = self.out.join(name);
        write(&path)?;
        eprintln!("wrote {}", path.display());
        Ok(())
    }
}

/// A labelled bar for `steps` steps. It shows only on a terminal, and clears itself when dropped.
pub fn progress_bar(label: &str, steps: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix:>16} {bar:30} {pos}/{len} {elapsed} {msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(steps as u64)
        .with_style(style)
        .with_prefix(label.to_owned())
        .with_finish(ProgressFinish::AndClear)
}
