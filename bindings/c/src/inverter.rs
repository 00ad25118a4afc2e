//! The handle of an inversion, and the phases that it goes through.

use std::ffi::CString;

use seismisfit::inverter::{Options, Parameter, Setup, SolverCheck, SolverReport, Step};
use seismisfit::{Error, Inverter};

use crate::error::{Failure, Result, SEISMISFIT_ERROR_STEP, c_string};
use crate::memory::{exclusive, reference, take_back};

/// An inversion whose loop you own. Create it, add its parameters and then its shots, start it, and
/// answer the steps that `seismisfit_inverter_next` opens. It stays usable after a call fails.
/// Threads may make calls that take it as `const` at the same time, but no others.
#[derive(Debug)]
pub struct InverterHandle(pub(crate) Phase);

#[derive(Debug)]
pub(crate) enum Phase {
    Draft(Box<Draft>),
    Running(Box<Running>),
}

/// An inversion that has not been started.
#[derive(Debug)]
pub(crate) struct Draft {
    pub spacing: Vec<f64>,
    pub dt: f64,
    pub options: Options,
    /// They are kept only while more may be added, which is until the first shot.
    pub parameters: Option<Vec<Parameter>>,
    /// There is none until the first parameter.
    pub setup: Option<Setup>,
}

#[derive(Debug)]
pub(crate) struct Running {
    pub inverter: Inverter,
    /// While there is one, the steps are its own.
    check: Option<SolverCheck>,
    pub verdict: Option<SolverReport>,
    step: Option<Step>,
    /// Copies that the caller has pointers to, and which must outlast a failed call.
    pub shots: Vec<usize>,
    pub progress: CString,
}

/// Frees an inverter. As with `free`, null is allowed.
///
/// # Safety
/// `run` came from this library, is not in use, and has not been freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_free(run: *mut InverterHandle) {
    unsafe { take_back(run) }
}

pub(crate) fn out_of_turn(message: &str) -> Failure {
    Failure(SEISMISFIT_ERROR_STEP, message.into())
}

impl InverterHandle {
    pub(crate) fn running(inverter: Inverter) -> Self {
        let (progress, shots) = (c_string(inverter.progress()), Vec::new());
        let running = Running { inverter, check: None, verdict: None, step: None, shots, progress };
        Self(Phase::Running(running.into()))
    }
}

impl Draft {
    /// # Safety
    /// As [`exclusive`].
    pub unsafe fn of<'a>(run: *mut InverterHandle) -> Result<&'a mut Self> {
        match &mut unsafe { exclusive("run", run) }?.0 {
            Phase::Draft(draft) => Ok(draft),
            Phase::Running(_) => Err(out_of_turn("the run has been started already")),
        }
    }

    pub fn setup(&mut self) -> Result<&mut Setup> {
        self.setup.as_mut().ok_or_else(|| out_of_turn("the run has no parameter; add one first"))
    }
}

const NOT_STARTED: &str = "the run has not been started";

impl Running {
    /// # Safety
    /// As [`reference`].
    pub unsafe fn of<'a>(run: *const InverterHandle) -> Result<&'a Self> {
        match &unsafe { reference("run", run) }?.0 {
            Phase::Running(running) => Ok(running),
            Phase::Draft(_) => Err(out_of_turn(NOT_STARTED)),
        }
    }

    /// # Safety
    /// As [`exclusive`].
    pub unsafe fn of_mut<'a>(run: *mut InverterHandle) -> Result<&'a mut Self> {
        match &mut unsafe { exclusive("run", run) }?.0 {
            Phase::Running(running) => Ok(running),
            Phase::Draft(_) => Err(out_of_turn(NOT_STARTED)),
        }
    }

    pub fn step(&self) -> Result<&Step> {
        self.step.as_ref().ok_or_else(|| out_of_turn("no step is open; ask for the next one"))
    }

    pub fn begin_check(&mut self) {
        (self.check, self.verdict, self.step) = (Some(self.inverter.check()), None, None);
    }

    /// Hands in the open step, and opens the next if there is one.
    pub fn advance(&mut self) -> Result {
        let told = match (&self.step, &mut self.check) {
            (Some(step), Some(check)) => check.tell(step),
            (Some(step), None) => self.inverter.tell(step),
            (None, _) => Ok(()),
        };
        // A checkpoint that cannot be written is an error, but the run has taken the step.
        if matches!(told, Err(Error::File { .. })) {
            self.step = None;
        }
        told?;
        self.step = self.check.as_ref().map_or_else(|| self.inverter.ask(), SolverCheck::ask);
        if let Some(ended) = self.check.take_if(|_| self.step.is_none()) {
            self.verdict = ended.report();
        }
        self.shots = self.step.iter().flat_map(Step::shots).copied().collect();
        self.progress = c_string(self.inverter.progress());
        Ok(())
    }
}
