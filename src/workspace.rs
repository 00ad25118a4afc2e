//! Scratch memory and plans that are reused from one trace to the next.

use std::any::{Any, TypeId};
use std::cell::{Cell, RefCell};
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use bytemuck::Pod;
use num_complex::Complex;

use crate::error::{Error, Result};
use crate::memory::{SCRATCH, or_out_of_memory, zeroed};
use crate::sample::Sample;
use crate::simd::float_mode::in_standard_mode;
use crate::simd::lanes::Line;
use crate::simd::vector;

/// The most plans and tables kept; the least recently used goes first.
const MAX_PLANS: usize = 96;
/// The most scratch that a thread's own workspace holds on to between calls.
const MAX_IDLE_BYTES: usize = 512 << 20;

/// What tells apart two cached values of one type.
pub(crate) type Key = [u64; 5];

type Plan = Arc<dyn Any + Send + Sync>;

/// Runs `work` in standard arithmetic, and makes a lack of memory its error.
pub(crate) fn guarded<R>(work: impl FnOnce() -> Result<R>) -> Result<R> {
    in_standard_mode(|| or_out_of_memory(work))
}

/// Scratch buffers and FFT plans, kept so that measuring a trace need not allocate or plan.
///
/// Keep one for each thread and hand it to [`Misfit::measure_into`](crate::Misfit::measure_into).
/// It serves any misfit, any trace length and both precisions, and what it held before never
/// changes a result. It is `Send` but not `Sync`.
///
/// A misfit of your own can borrow any number of buffers at once; each returns when it is dropped.
/// A loan for which there is no memory unwinds, and the measurement then ends with
/// [`Error::OutOfMemory`].
///
/// ```
/// let workspace = seismisfit::Workspace::new();
/// let trace = [1.0, 2.0, 3.0];
/// let spectrum = workspace.spectrum(&trace);
/// let mut back = workspace.real::<f64>(trace.len());
/// workspace.synthesize(&spectrum, &mut back)?;
/// assert!((back[2] - 3.0).abs() < 1e-12);
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Default)]
pub struct Workspace {
    /// `None` marks a buffer that is on loan. A loan takes the first free slot, so the same
    /// sequence of loans meets the same buffers, which have already grown to fit.
    slots: RefCell<Vec<Option<Vec<Line>>>>,
    /// No slot before this one is free.
    first_free: Cell<usize>,
    /// Most recently used first.
    plans: RefCell<Vec<(Key, Plan)>>,
}

impl Workspace {
    /// An empty workspace. It grows to fit the work that it is given.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lends `len` samples, all zero.
    pub fn real<T: Sample>(&self, len: usize) -> Scratch<'_, T> {
        self.zeros(len)
    }

    /// Lends `len` complex numbers, all zero.
    pub fn complex<T: Sample>(&self, len: usize) -> Scratch<'_, Complex<T>> {
        self.zeros(len)
    }

    /// Lends `len` zeroed elements of any plain type.
    pub(crate) fn zeros<E: Pod>(&self, len: usize) -> Scratch<'_, E> {
        let mut scratch = self.dirty(len);
        bytemuck::fill_zeroes(&mut scratch);
        scratch
    }

    /// Lends a copy of `values`.
    pub fn copy<E: Pod>(&self, values: &[E]) -> Scratch<'_, E> {
        let mut scratch = self.dirty(values.len());
        scratch.copy_from_slice(values);
        scratch
    }

    /// Lends a copy of `trace` in `f64`, in multiples of `unit`.
    pub(crate) fn widened<T: Sample>(&self, trace: &[T], unit: f64) -> Scratch<'_, f64> {
        let mut wide = self.dirty(trace.len());
        vector::convert(trace, &mut wide);
        if unit != 1.0 {
            wide.iter_mut().for_each(|wide| *wide /= unit);
        }
        wide
    }

    /// Lends `len` elements that hold whatever their last user left.
    pub(crate) fn dirty<E: Pod>(&self, len: usize) -> Scratch<'_, E> {
        let (slot, lines) = self.lend(len * size_of::<E>());
        Scratch { lines, len, slot, workspace: self, element: PhantomData }
    }

    #[inline(never)]
    fn lend(&self, bytes: usize) -> (usize, Vec<Line>) {
        let mut slots = self.slots.borrow_mut();
        let on_loan = slots[self.first_free.get()..].iter().take_while(|slot| slot.is_none());
        let slot = self.first_free.get() + on_loan.count();
        self.first_free.set(slot);
        if slot == slots.len() {
            slots.push(None);
        }
        let needed = bytes.div_ceil(size_of::<Line>());
        if slots[slot].as_ref().is_none_or(|lines| lines.len() < needed) {
            // The old buffer goes first, and the slot stays free if no new one can be had.
            slots[slot] = Some(Vec::new());
            slots[slot] = Some(zeroed(SCRATCH, needed));
        }
        (slot, slots[slot].take().unwrap_or_default())
    }

    #[inline(never)]
    fn take_back(&self, slot: usize, lines: &mut Vec<Line>) {
        self.slots.borrow_mut()[slot] = Some(std::mem::take(lines));
        self.first_free.set(self.first_free.get().min(slot));
    }

    /// The plan or table of type `V` for `key`, built the first time that it is asked for.
    pub(crate) fn cached<V: Any + Send + Sync>(
        &self,
        key: Key,
        build: impl FnOnce() -> V,
    ) -> Arc<V> {
        if let Some(Ok(plan)) = self.find(key, TypeId::of::<V>()).map(Arc::downcast) {
            return plan;
        }
        let plan = Arc::new(build());
        self.keep(key, plan.clone());
        plan
    }

    #[inline(never)]
    fn find(&self, key: Key, kind: TypeId) -> Option<Plan> {
        let mut plans = self.plans.borrow_mut();
        let at = plans.iter().position(|(k, plan)| *k == key && (**plan).type_id() == kind)?;
        plans[..=at].rotate_right(1);
        Some(Arc::clone(&plans[0].1))
    }

    #[inline(never)]
    fn keep(&self, key: Key, plan: Plan) {
        let mut plans = self.plans.borrow_mut();
        plans.truncate(MAX_PLANS - 1);
        plans.insert(0, (key, plan));
    }

    /// Runs `work` [`guarded`], and frees the buffers if it runs out of memory. Every public call that
    /// measures goes through here.
    pub(crate) fn guarded<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        let result = guarded(work);
        if let Err(Error::OutOfMemory { .. }) = result {
            self.release();
        }
        result
    }

    /// Runs `work`, [guarded](Self::guarded), with this thread's own workspace.
    pub(crate) fn local<R>(work: impl FnOnce(&Self) -> Result<R>) -> Result<R> {
        thread_local!(static LOCAL: Workspace = Workspace::new());
        LOCAL.with(|workspace| {
            let result = workspace.guarded(|| work(workspace));
            if workspace.idle_bytes() > MAX_IDLE_BYTES {
                workspace.release();
            }
            result
        })
    }

    /// Frees all that is not on loan.
    fn release(&self) {
        self.slots.borrow_mut().iter_mut().flatten().for_each(|lines| *lines = Vec::new());
        self.plans.borrow_mut().clear();
    }

    fn idle_bytes(&self) -> usize {
        self.slots.borrow().iter().flatten().map(|lines| size_of_val(&lines[..])).sum()
    }
}

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace")
            .field("idle_bytes", &self.idle_bytes())
            .field("plans", &self.plans.borrow().len())
            .finish()
    }
}

/// A slice on loan from a [`Workspace`], which gets it back when this is dropped.
pub struct Scratch<'w, E> {
    lines: Vec<Line>,
    len: usize,
    slot: usize,
    workspace: &'w Workspace,
    element: PhantomData<E>,
}

impl<E> Scratch<'_, E> {
    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl<E: Pod> Deref for Scratch<'_, E> {
    type Target = [E];

    #[inline(always)]
    fn deref(&self) -> &[E] {
        let bytes: &[u8] = bytemuck::cast_slice(&self.lines);
        bytemuck::cast_slice(&bytes[..self.len * size_of::<E>()])
    }
}

impl<E: Pod> DerefMut for Scratch<'_, E> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [E] {
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut self.lines);
        bytemuck::cast_slice_mut(&mut bytes[..self.len * size_of::<E>()])
    }
}

impl<E> Drop for Scratch<'_, E> {
    fn drop(&mut self) {
        self.workspace.take_back(self.slot, &mut self.lines);
    }
}

impl<E: Pod + fmt::Debug> fmt::Debug for Scratch<'_, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self[..].fmt(f)
    }
}
