//! Saved runs, and steps that are measured elsewhere.

use std::path::{Path, PathBuf};

use seismisfit::Inverter;
use seismisfit::inverter::{Meter, Tally};

use super::rivals;
use super::well::{Well, back_propagate, error, simulate, velocity};
use crate::harness::assert_refused;

fn scratch(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_file(&path);
    path
}

#[test]
fn a_run_that_is_saved_after_every_step_and_measured_elsewhere_ends_on_the_same_bits() {
    let well = Well::new();
    for options in ["gradients=175", "gradients=30 batch=2 wavelet=each_shot"] {
        let mut run = well.run(options);
        while let Some(step) = run.ask() {
            let mut gradients = Vec::new();
            for &shot in step.shots().iter().rev() {
                let meter = Meter::from_bytes(&step.meter(shot).unwrap().to_bytes()).unwrap();
                let predicted = simulate(velocity(&step), shot);
                let (tally, source) =
                    meter.measure(predicted.view(), well.observed[shot].view()).unwrap();
                step.add_tally(Tally::from_bytes(&tally.to_bytes()).unwrap()).unwrap();
                gradients
                    .extend(source.map(|source| back_propagate(velocity(&step), shot, &source)));
            }
            gradients.iter().rev().for_each(|gradient| step.add_gradient(gradient.view()).unwrap());
            run.tell(&step).unwrap();
            run = Inverter::from_bytes(&run.to_bytes()).unwrap();
        }
        let plain = well.finish(well.run(options));
        assert_eq!((run.model(), run.report()), (plain.model(), plain.report()));
    }
}

#[test]
fn a_job_that_is_started_again_goes_on_from_its_checkpoint_and_from_no_other_runs() {
    let (mut well, path) = (Well::new(), scratch("checkpoint"));
    let job = |well: &Well, options| well.run(options).with_checkpoint(&path);
    let killed = well.advance(job(&well, "gradients=20").unwrap(), 9);
    let again = job(&well, "gradients=20 threads=1").unwrap();
    assert_eq!(again.progress(), killed.progress());
    assert_eq!(well.finish(again).model(), well.finish(well.run("gradients=20")).model());

    let saved = std::fs::read(&path).unwrap();
    assert_refused(job(&well, "gradients=21"), &["checkpoint", "another run"]);
    well.observed[3][[2, 40]] += 1e-3;
    assert_refused(job(&well, "gradients=20"), &["another run"]);
    assert_eq!(std::fs::read(&path).unwrap(), saved);
    std::fs::write(&path, &saved[..saved.len() / 2]).unwrap();
    assert_refused(Inverter::load(&path), &["checkpoint", "damaged"]);
    assert_refused(killed.save(path.join("below a file")), &["cannot be saved"]);
}

/// The fixture is in the middle of a line search of its second cycle. It never changes.
#[test]
fn a_run_of_the_first_format_opens_and_goes_on() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/run-1.bin");
    let run = Inverter::load(path).unwrap();
    let report = run.report();
    assert_eq!((run.progress().stage, report.stages.len(), report.shots.len()), (7, 7, 4));
    assert!(report.wavelet.is_some() && report.stages[0].misfit.starts_with("onset-gained lawi"));
    assert!(error(Well::new().finish(run).model()) < 0.05, "from 0.21");
}

/// The fixture is in the middle of the rival round, with the floor free. It never changes.
#[test]
fn a_run_of_the_second_format_opens_and_goes_on() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/run-2.bin");
    let run = Inverter::load(path).unwrap();
    assert_eq!((run.progress().stage, run.progress().iteration), (7, 1));
    assert!(rivals::error(&rivals::finish(run, |run| run)) < 0.005);
}
