//! Long work without the GIL: on threads that survive `fork`, and with an ear for Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use seismisfit::{Describe, Error, Hessian, Measurement, Misfit, Pair, Pairs, Workspace};

use crate::arrays::{Both, Float};
use crate::misfit::Handle;
use crate::{foreign, refused};

/// How often Python's signal handlers get to run. Each time may wait 5 ms for the GIL.
const INTERVAL: Duration = Duration::from_millis(100);

/// Runs `work` without the GIL, on this thread or, if `parallel`, in the pool. The misfits that it
/// passes through [`Watch::over`] stop at the next trace once a signal handler has raised.
pub fn run<R: Send>(
    py: Python<'_>,
    parallel: bool,
    work: impl FnOnce(&Watch) -> seismisfit::Result<R> + Send,
) -> PyResult<R> {
    // A misfit in Python may call back from the pool, whose threads must not all wait for each other.
    let parallel = parallel && rayon::current_thread_index().is_none();
    let pool = parallel.then(|| pool(py)).transpose()?;
    let due = pool.is_none().then(|| Mutex::new(Instant::now() + INTERVAL));
    let watch = Watch { due, raised: OnceLock::new() };
    let work = |watch: &Watch| seismisfit::in_standard_mode(|| work(watch));
    let result = py.detach(|| match pool {
        None => work(&watch),
        Some(pool) => pool.in_place_scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            let watch = &watch;
            scope.spawn(move |_| drop(sender.send(work(watch))));
            loop {
                match receiver.recv_timeout(INTERVAL) {
                    Ok(result) => return result,
                    Err(RecvTimeoutError::Timeout) => watch.handle_signals(),
                    // The work panicked, and the scope is about to pass that on.
                    Err(RecvTimeoutError::Disconnected) => return Err(Error::Cancelled),
                }
            }
        }),
    });
    watch.raised.into_inner().map_or_else(|| result.map_err(refused), Err)
}

/// This process's pool. A forked child inherits its parent's without the threads, and would wait
/// for them for ever, as it would for `rayon`'s global pool.
///
/// Python forks with the GIL held, so asking for the GIL here keeps the lock free across a fork.
fn pool(_: Python<'_>) -> PyResult<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let mut slot = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    if let Some((_, pool)) = slot.filter(|&(owner, _)| owner == process) {
        return Ok(pool);
    }
    let pool = ThreadPoolBuilder::new().thread_name(|i| format!("seismisfit-{i}")).build();
    let pool = pool.map_err(|cause| {
        PyRuntimeError::new_err(format!("cannot start threads ({cause}); pass threads=1"))
    })?;
    Ok(slot.insert((process, Box::leak(Box::new(pool)))).1)
}

/// Listens for signals during one call.
pub struct Watch {
    /// When to run the handlers next, if the work is on the calling thread and so has to.
    due: Option<Mutex<Instant>>,
    raised: OnceLock<PyErr>,
}

impl Watch {
    pub fn over<'a>(&'a self, handle: &'a Handle) -> Watched<'a> {
        Watched { misfit: handle.misfit(), watch: self }
    }

    /// Stops the work, which then ends with the first exception that was raised.
    pub fn raise(&self, exception: PyErr) {
        self.raised.get_or_init(|| exception);
    }

    fn handle_signals(&self) {
        Python::attach(|py| py.check_signals()).unwrap_or_else(|exception| self.raise(exception));
    }

    /// Refuses to go on once an exception has been raised.
    pub fn check(&self) -> seismisfit::Result<()> {
        if let Some(Ok(mut due)) = self.due.as_ref().map(Mutex::try_lock)
            && Instant::now() >= *due
        {
            self.handle_signals();
            *due = Instant::now() + INTERVAL;
        }
        self.raised.get().map_or(Ok(()), |_| Err(Error::Cancelled))
    }

    /// Runs `measure`, and keeps what a misfit in Python raises during it.
    pub fn attend<R>(
        &self,
        measure: impl FnOnce() -> seismisfit::Result<R>,
    ) -> seismisfit::Result<R> {
        self.check()?;
        measure()
            .inspect_err(|_| foreign::take_exception().into_iter().for_each(|it| self.raise(it)))
    }
}

/// A misfit that asks its [`Watch`] before each trace, and hands it what Python's code raises.
pub struct Watched<'a> {
    misfit: &'a dyn Both,
    watch: &'a Watch,
}

impl Describe for Watched<'_> {
    fn name(&self) -> &str {
        self.misfit.name()
    }

    fn is_exact_gradient(&self) -> bool {
        self.misfit.is_exact_gradient()
    }

    fn couples_traces(&self) -> bool {
        self.misfit.couples_traces()
    }

    fn is_made_of_calls(&self) -> bool {
        self.misfit.is_made_of_calls()
    }
}

impl<T: Float> Misfit<T> for Watched<'_> {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> seismisfit::Result<Measurement> {
        self.watch.attend(|| T::misfit(self.misfit).compute(pair, source, workspace))
    }

    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> seismisfit::Result<()> {
        self.watch
            .attend(|| T::misfit(self.misfit).compute_coupled(pairs, sources, results, workspace))
    }

    fn compute_hessian(
        &self,
        pair: Pair<'_, T>,
        direction: &[T],
        kind: Hessian,
        product: &mut [T],
        workspace: &Workspace,
    ) -> seismisfit::Result<bool> {
        let misfit = T::misfit(self.misfit);
        self.watch.attend(|| misfit.compute_hessian(pair, direction, kind, product, workspace))
    }
}
