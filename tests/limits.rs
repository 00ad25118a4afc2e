//! Input that is over a limit is refused before the memory that it asks for is taken.
//!
//! The count is the whole process's, so this file has one test.

mod common;

use std::alloc::System;

use common::misfits::{coupled, defaults};
use seismisfit::joint::{JointGather, Separation};
use seismisfit::ndarray::aview0;
use seismisfit::signal::{Gabor, MAX_SAMPLES};
use seismisfit::{AnyMisfit, Error, Gather, Lawi, LeastSquares, Misfit, OffsetMute, Result};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// Requires `call` to be refused for `cause`, after it has allocated at most `cap` bytes.
#[track_caller]
fn assert_refused_within<R>(cap: usize, cause: &str, call: impl FnOnce() -> Result<R>) {
    let region = Region::new(ALLOCATOR);
    let error = call().err().expect("it is over a limit");
    let (bytes, message) = (region.change().bytes_allocated, error.to_string());
    assert!(message.contains(cause), "{message}");
    assert!(bytes <= cap, "{bytes} bytes before: {message}");
}

/// For a limit that the arguments alone decide.
#[track_caller]
fn assert_refused<R>(cause: &str, call: impl FnOnce() -> Result<R>) {
    assert_refused_within(1 << 16, cause, call);
}

#[test]
fn what_is_over_a_limit_is_refused_within_a_small_memory_cap() {
    let measure =
        |text: &str, trace: &[f32]| text.parse::<AnyMisfit>()?.adjoint_source(trace, trace, 1.0);
    let longest = vec![0.0; MAX_SAMPLES + 1];
    for subject in [defaults(), coupled()].concat() {
        assert_refused("samples in a trace", || {
            subject.misfit.adjoint_source(&longest, &longest, 1.0)
        });
    }

    let long: Vec<f32> = (0..1 << 20).map(|i| (i as f32).sin()).collect();
    // The source, and both traces in each precision. Each refused call would take gigabytes or hours.
    let copies = 8 * size_of_val(&long[..]);
    for (text, cause) in [
        ("lawi sigma=1e4 hop=1 max_frequency=0.5", "samples in all frames"),
        ("lawi sigma=1e6 max_frequency=0.5", "samples in a frame"),
        ("awi solver=wiener max_lag=1e12", "max_lag"),
        ("warping max_cutoff=0.5", "lower max_cutoff"),
        (
            "multitaper min_frequency=0 max_frequency=0.5 tapers=200 time_bandwidth=100",
            "all tapers",
        ),
        ("soft_dtw max_shift=1e5", "pairs of samples"),
        ("graph_space_transport max_shift=1e5", "pairs of samples"),
    ] {
        assert_refused_within(copies, cause, || measure(text, &long));
    }
    assert_refused("spectrogram", || Gabor::new(100.0)?.with_hop(1.0)?.transform(&long, 1.0));
    assert_refused_within(copies, "local filter", || {
        Lawi::new(100.0)?.with_hop(1.0)?.filter(&long, &long, 1.0)
    });
    assert_refused("a mute", || {
        OffsetMute::linear(0.0, 1.0)?.after::<f32>(&[0.0; 999], 1 << 24, 1.0)
    });
    let words = "awi ".to_owned() + &"max_lag=1 ".repeat(1 << 20);
    assert_refused("given twice", || words.parse::<AnyMisfit>());

    let (one, misfit) = (aview0(&1.0), LeastSquares::new());
    let plain = |data| Gather::new(data, data, 1.0)?.measure(&misfit).map(drop);
    let joint = |data| {
        let gather = JointGather::new(data, data, data, 1.0, Separation::by_windows(one, one))?;
        gather.measure(&misfit, &misfit).map(drop)
    };
    let [endless, vast] = [(1 << 40, 1), (1 << 27, 1 << 24)].map(|dim| one.broadcast(dim).unwrap());
    assert_refused("traces in a gather", || plain(endless));
    assert_refused("traces in a gather", || joint(endless));
    // This is within the limits, but beyond any system's memory.
    for refused in [plain(vast), joint(vast)] {
        assert!(matches!(refused, Err(Error::OutOfMemory { bytes, .. }) if bytes == 8 << 51));
    }

    #[cfg(feature = "wave")]
    assert_refused_within(1 << 20, "recorded samples", || {
        use seismisfit::wave::{Model, Point, Propagator, Scheme, Shot};
        let model = Model::new(seismisfit::ndarray::Array2::ones((9, 9)), 1.0)?;
        let shot = Shot::new(Point::new(1.0, 1.0), [Point::new(2.0, 2.0); 999], [1.0]);
        Propagator::<f32>::new(&Scheme::new(0.1, 1 << 24)?, &model)?.record(&shot)
    });
}
