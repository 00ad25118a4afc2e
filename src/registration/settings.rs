//! What a registration minimises.

use super::augment::Augmentation;
use crate::options::{serde_by_fields, settings};

settings! {
    /// Finds a warp `φ(t)` and an amplitude `A(t)` with `d(t) ≈ A(t)·p(φ(t))`.
    ///
    /// `φ` and `ln A` are cubic splines on equal intervals, and `φ` always increases. The predicted
    /// trace is scaled to the observed one's energy, and both are given low frequencies by an
    /// [`Augmentation`]. The copies `U` and `D` pass through `exp(−(f/f_c)²)` and are scaled alike so
    /// that `∫D² dt = 1`. As `f_c` rises from `1/T`, with `T` the record's length, Newton steps minimise
    ///
    /// ```text
    /// ½∫(D − A·U(φ))² dt + ½μ·mean((ln A)²) + ½β·(f_c·T)²·mean((φ′ − 1)²) + ½λ·f_c²·mean((φ − t)²)
    /// ```
    ///
    /// The traces must hold the same events. The defaults follow the record's length and the observed
    /// spectrum, so they do not depend on the unit of time or of amplitude.
    ///
    /// ```
    /// use seismisfit::registration::Registration;
    /// use seismisfit::signal::ricker;
    ///
    /// let event = |at: f64| Vec::from_iter((0..1000).map(|i| ricker(15.0, 0.002 * i as f64 - at)));
    /// let found = Registration::new().register(&event(1.3), &event(1.0), 0.002)?;
    /// assert!(found.converged && found.mismatch < 0.01);
    /// assert!((found.warp[500] - 1.3).abs() < 1e-4);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Baek, Calandra and Demanet (2014), <https://doi.org/10.1190/geo2013-0146.1>.
    pub struct Registration {
        /// How the traces are given low frequencies.
        augmentation: Augmentation = Augmentation::Envelope,
        /// The number of equal pieces in each cubic spline.
        #[option(range = Between(1, 4096))]
        intervals: usize = 4,
        /// The sweep's last cut-off, by default the observed trace's dominant frequency. One under a
        /// cycle a record counts as that.
        #[option(unit = "hertz", range = Positive)]
        max_cutoff: Option<f64>,
        /// `β`, the weight against stretching, which carries the warp across silence.
        #[option(range = Between(0, 1e6))]
        stiffness: f64 = 2e-4,
        /// `μ`, the weight against changes of amplitude, which holds it where there is nothing to fit.
        #[option(range = Between(0, 1e6))]
        amplitude_damping: f64 = 0.1,
        /// The paper's `λ`, the weight against any shift.
        #[option(range = Between(0, 1e6))]
        shift_damping: f64 = 0.0,
    }

    pub fn new();
}

serde_by_fields!(Registration);
