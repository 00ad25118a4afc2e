//! The methods that wrap a misfit.

use super::{Bandpassed, Normalized, OnsetGained, Through, Windowed};
use crate::error::Result;
use crate::misfit::Describe;
use crate::operator::Linear;
use crate::signal::onset::OnsetGain;
use crate::signal::{Bandpass, Window};

/// Wraps any misfit in the processing that traces get before they are compared.
///
/// The outer wrapper acts first, so this filters and then windows, as seismologists do:
///
/// ```
/// use seismisfit::{LeastSquares, Window, Wrap};
///
/// let misfit = LeastSquares::new().windowed(Window::new(1.0, 2.5)?).bandpassed(3.0, 8.0)?;
/// # Ok::<(), seismisfit::Error>(())
/// ```
pub trait Wrap: Describe + Sized {
    /// Measures each of `windows`, one [`Window`] or a list, by itself and adds the results.
    /// With an empty list, every trace is skipped.
    fn windowed(self, windows: impl AsRef<[Window]>) -> Windowed<Self> {
        Windowed::new(self, windows.as_ref())
    }

    /// Filters both traces with the [`Bandpass`] from `low` to `high` hertz. `None` leaves a side
    /// open.
    ///
    /// # Errors
    /// As [`Bandpass::new`].
    fn bandpassed(
        self,
        low: impl Into<Option<f64>>,
        high: impl Into<Option<f64>>,
    ) -> Result<Bandpassed<Self>> {
        Ok(Bandpassed::new(self, Bandpass::new(low, high)?))
    }

    /// Passes both traces through any [operator](crate::operator), and the adjoint source back through
    /// its transpose.
    fn through<A: Linear>(self, operator: A) -> Through<Self, A> {
        Through::new(self, operator)
    }

    /// Scales each trace so that `∫x² dt = 1`.
    fn normalized(self) -> Normalized<Self> {
        Normalized::new(self)
    }

    /// Lifts each trace's onset above its coda, as [`OnsetGained`] defines. `period` is the data's
    /// dominant one, in seconds, and `level` the share of a trace's energy that counts as its onset.
    ///
    /// # Errors
    /// Unless `period` is positive and finite, and `level` is from 1e-12 to 1e12.
    fn onset_gained(self, period: f64, level: f64) -> Result<OnsetGained<Self>> {
        Ok(OnsetGained::new(self, OnsetGain::new(period, level)?))
    }
}

impl<M: Describe> Wrap for M {}
