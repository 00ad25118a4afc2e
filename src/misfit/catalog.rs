//! The list of misfits, from which the tests, benchmarks, examples and bindings all draw.

#[path = "residual/robust.rs"]
mod robust;

use super::precision::InDouble;
use super::traits::{Describe, Misfit};
use crate::options::{Settings, serde_by_fields};

/// Hands the list to a macro. Binary formats store a misfit by its place, so a new one goes last.
macro_rules! with_catalog {
    ($macro:ident) => {
        $macro! {
            "residual/least_squares.rs": LeastSquares,
            "matching/traveltime.rs": Traveltime,
            "matching/penalized_correlation.rs": PenalizedCorrelation,
            "matching/penalized_deconvolution.rs": PenalizedDeconvolution,
            "matching/awi.rs": Awi,
            "matching/lawi.rs": Lawi,
            "registration/rgls.rs": Rgls,
            "registration/warping.rs": Warping,
            "residual/huber.rs": Huber,
            "residual/student_t.rs": StudentT,
            "attribute/global_correlation.rs": GlobalCorrelation,
            "attribute/envelope.rs": Envelope,
            "attribute/exponentiated_phase.rs": ExponentiatedPhase,
            "transport/wasserstein.rs": Wasserstein,
            "transport/graph_space_transport.rs": GraphSpaceTransport,
            "transport/soft_dtw.rs": SoftDtw,
            ; // The place of the wrapper `OnsetGained`.
            "matching/multitaper.rs": Multitaper,
            "attribute/amplitude_anomaly.rs": AmplitudeAnomaly,
            "attribute/instantaneous_phase.rs": InstantaneousPhase,
            "attribute/time_frequency_phase.rs": TimeFrequencyPhase,
            "attribute/time_frequency_envelope.rs": TimeFrequencyEnvelope,
            "coupled/double_difference.rs": DoubleDifference,
            "coupled/source_independent.rs": SourceIndependent,
            "coupled/shared_awi.rs": SharedAwi,
            "registration/augmented_least_squares.rs": AugmentedLeastSquares,
            "coupled/interpolated_rgls.rs": InterpolatedRgls,
            "residual/l1.rs": L1,
            "residual/cauchy.rs": Cauchy,
            "residual/tukey.rs": Tukey,
            "residual/geman_mcclure.rs": GemanMcClure,
            "attribute/local_similarity.rs": LocalSimilarity,
            "coupled/kantorovich_rubinstein.rs": KantorovichRubinstein,
        }
    };
}

/// Declares each misfit's module, exports what is public in it, and gives it a name and `serde`.
macro_rules! declare {
    ($($($path:literal: $misfit:ident,)*);+) => {$($(
        pastey::paste! {
            #[path = $path]
            mod [<$misfit:snake>];
            pub use [<$misfit:snake>]::*;
        }
        serde_by_fields!($misfit);

        impl Describe for $misfit {
            fn name(&self) -> &str {
                Self::NAME
            }

            fn is_exact_gradient(&self) -> bool {
                Self::EXACT_GRADIENT
            }

            fn couples_traces(&self) -> bool {
                Self::COUPLES_TRACES
            }

            fn is_local(&self) -> bool {
                Self::IS_LOCAL
            }
        }

        impl InDouble for $misfit {
            #[inline(never)]
            fn in_double(&self) -> &dyn Misfit<f64> {
                self
            }
        }
    )*)+};
}

with_catalog!(declare);
pub(super) use with_catalog;
