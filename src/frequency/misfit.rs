//! What a misfit of spectra is given, and what it must do.

use num_complex::Complex64;

use crate::error::Result;
use crate::misfit::Measurement;
use crate::workspace::Workspace;

/// One receiver's spectra, which are finite and of one length.
///
/// Where a weight is 0, both data are 0.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct SpectralPair<'a> {
    /// The prediction, times the source's estimate if there is one.
    pub predicted: &'a [Complex64],
    /// The recording.
    pub observed: &'a [Complex64],
    /// The weight on each frequency.
    pub weights: &'a [f64],
    /// The frequencies in hertz. An imaginary part is a damping.
    pub frequencies: &'a [Complex64],
}

/// A misfit between complex spectra. [`Spectra::measure`](super::Spectra::measure) calls it for each
/// receiver, in double precision whatever the data's.
pub trait SpectralMisfit: Send + Sync {
    /// The value for one receiver. It writes the adjoint source into `source`, which holds zeros.
    ///
    /// # Errors
    /// If the frequencies do not suit the misfit.
    fn compute(
        &self,
        pair: SpectralPair<'_>,
        source: &mut [Complex64],
        workspace: &Workspace,
    ) -> Result<Measurement>;
}
