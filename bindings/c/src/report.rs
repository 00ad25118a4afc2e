//! Figures and texts by name, so that a report can grow with no new function or struct.

use std::ffi::{CString, c_char, c_int};
use std::ptr::null;

use seismisfit::check::GradientReport;
use seismisfit::field::{BadChannel, TraceFit, WaveletFilter};
use seismisfit::inverter::{Report, ShotReport, SolverReport, StageReport};

use crate::error::{Failure, Result, SEISMISFIT_ERROR_ARGUMENT, c_string, guard};
use crate::memory::{checked, hand_over, reference, take_back, text};

/// What a run or a check found, as figures and texts that have names. The function that makes a
/// report lists them, and later versions may add more. It never changes, so threads may share it.
/// Free it with `seismisfit_report_free`.
#[derive(Debug)]
pub struct ReportHandle {
    figures: Entries<Vec<f64>>,
    texts: Entries<CString>,
}

type Entries<T> = Vec<(&'static str, Vec<T>)>;

/// Sets `*values` to the `*count` figures called `name`, which are valid until the report is freed.
/// `index` is the shot for figures of a shot, and 0 for others. NaN stands for what was not
/// measured, and 1 and 0 for true and false. The message for an unknown name lists the known ones.
///
/// # Safety
/// `report` has not been freed, `name` ends in a zero byte, and the outputs can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_report_figures(
    report: *const ReportHandle,
    name: *const c_char,
    index: usize,
    values: *mut *const f64,
    count: *mut usize,
) -> c_int {
    guard(|| {
        let (report, name) = unsafe { (reference("report", report)?, text("name", name)?) };
        let lists = named(&report.figures, &name)?;
        let list = lists.get(index).ok_or_else(|| {
            let message = format!("index is past the last of the {} lists of {name}", lists.len());
            Failure(SEISMISFIT_ERROR_ARGUMENT, message)
        })?;
        unsafe { checked("values", values)?.write(list.as_ptr()) };
        unsafe { checked("count", count)?.write(list.len()) };
        Ok(())
    })
}

/// Sets `*result` to the text at `index` among those called `name`, or to null if there are no more.
/// It is valid until the report is freed. Every report has one "summary", for people to read.
///
/// # Safety
/// `report` has not been freed, `name` ends in a zero byte, and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_report_text(
    report: *const ReportHandle,
    name: *const c_char,
    index: usize,
    result: *mut *const c_char,
) -> c_int {
    guard(|| {
        let texts = unsafe { named(&reference("report", report)?.texts, &text("name", name)?) }?;
        unsafe {
            checked("result", result)?.write(texts.get(index).map_or(null(), |it| it.as_ptr()))
        };
        Ok(())
    })
}

/// Frees a report. As with `free`, null is allowed.
///
/// # Safety
/// `report` came from this library, is not in use, and has not been freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_report_free(report: *mut ReportHandle) {
    unsafe { take_back(report) }
}

/// Gives the caller whether a check passed and, if `report` is not null, its report.
///
/// # Safety
/// The outputs are null or can be written.
pub(crate) unsafe fn give_verdict(
    passed: *mut bool,
    report: *mut *mut ReportHandle,
    judge: impl FnOnce() -> Result<(bool, ReportHandle)>,
) -> c_int {
    let make = || {
        let passed = checked("passed", passed)?;
        let (verdict, report) = judge()?;
        unsafe { passed.write(verdict) };
        Ok(report)
    };
    if report.is_null() { guard(|| make().map(drop)) } else { unsafe { hand_over(report, make) } }
}

fn named<'a, T>(entries: &'a Entries<T>, name: &str) -> Result<&'a [T]> {
    entries.iter().find(|entry| entry.0 == name).map(|entry| &entry.1[..]).ok_or_else(|| {
        let known = Vec::from_iter(entries.iter().map(|entry| entry.0)).join(", ");
        let message = format!("{name} is not in this report; choose from {known}");
        Failure(SEISMISFIT_ERROR_ARGUMENT, message)
    })
}

fn figure(value: impl Into<Option<f64>>) -> Vec<Vec<f64>> {
    vec![vec![value.into().unwrap_or(f64::NAN)]]
}

fn texts(texts: impl IntoIterator<Item: ToString>) -> Vec<CString> {
    texts.into_iter().map(c_string).collect()
}

impl From<Report> for ReportHandle {
    fn from(report: Report) -> Self {
        let Report { stages, shots, channels, .. } = &report;
        let of_stages = |read: fn(&StageReport) -> f64| vec![stages.iter().map(read).collect()];
        let of_faults = |read: fn(&BadChannel) -> usize| {
            vec![channels.iter().map(|channel| read(channel) as f64).collect()]
        };
        let of_shots = |read: &dyn Fn(&ShotReport) -> Vec<f64>| shots.iter().map(read).collect();
        let of_traces = |read: fn(TraceFit) -> f32| {
            of_shots(&|shot| shot.fits.iter().map(|it| it.map_or(f32::NAN, read).into()).collect())
        };
        let of_wavelets = |read: fn(&WaveletFilter) -> Vec<f64>| {
            of_shots(&|shot| shot.wavelet.as_ref().or(report.wavelet.as_ref()).map_or(vec![], read))
        };
        let figures = vec![
            ("frequency", figure(report.frequency)),
            ("start_correlation", figure(report.start_correlation)),
            ("stage_iterations", of_stages(|stage| stage.iterations as f64)),
            ("stage_gradients", of_stages(|stage| stage.gradients as f64)),
            ("stage_first_value", of_stages(|stage| stage.first_value)),
            ("stage_last_value", of_stages(|stage| stage.last_value)),
            ("stage_correlation", of_stages(|stage| stage.correlation.unwrap_or(f64::NAN))),
            ("stage_cycle_skipped", of_stages(|stage| stage.cycle_skipped.unwrap_or(f64::NAN))),
            ("offset", of_shots(&|shot| shot.offsets.iter().map(|&it| it.into()).collect())),
            ("shift", of_traces(|fit| fit.shift)),
            ("correlation", of_traces(|fit| fit.correlation)),
            ("cycle_skipped", of_traces(|fit| fit.is_cycle_skipped.into())),
            ("wavelet", of_wavelets(|filter| filter.taps().to_vec())),
            ("wavelet_lag", of_wavelets(WaveletFilter::lags)),
            ("bad_shot", of_faults(|channel| channel.shot)),
            ("bad_component", of_faults(|channel| channel.component)),
            ("bad_receiver", of_faults(|channel| channel.receiver)),
            ("bad_left_out", of_faults(|channel| channel.fault.is_left_out().into())),
        ];
        let texts = vec![
            ("summary", texts([&report])),
            ("stage_misfit", texts(stages.iter().map(|stage| &stage.misfit))),
            ("stage_stop", texts(stages.iter().map(|stage| stage.stop.name()))),
            ("bad_fault", texts(channels.iter().map(|channel| channel.fault))),
            ("warning", texts(&report.warnings)),
        ];
        Self { figures, texts }
    }
}

impl From<&SolverReport> for ReportHandle {
    fn from(report: &SolverReport) -> Self {
        let texts = vec![
            ("summary", texts([report])),
            ("diagnosis", texts([report.diagnosis.name()])),
            ("parameter", texts([&report.parameter])),
        ];
        Self { figures: vec![("error", figure(report.error))], texts }
    }
}

impl From<GradientReport> for ReportHandle {
    fn from(report: GradientReport) -> Self {
        let figures = vec![
            ("error", figure(report.error)),
            ("tolerance", figure(report.tolerance)),
            ("taylor_order", figure(report.taylor_order)),
        ];
        let diagnosis = texts([report.diagnosis.name()]);
        Self { figures, texts: vec![("summary", texts([&report])), ("diagnosis", diagnosis)] }
    }
}
