//! Telling an inverter about the model and the shots, and starting or loading it.

use std::ffi::{c_char, c_int};

use seismisfit::inverter::{Options, Parameter, Setup};
use seismisfit::options::Configure;
use seismisfit::{AnyMisfit, Inverter, Recipe, Sample};

use crate::error::{Failure, Result, SEISMISFIT_ERROR_ARGUMENT, guard};
use crate::inverter::{Draft, InverterHandle, Phase, out_of_turn};
use crate::memory::{Array, Layout, hand_over, optional, optional_text, required_text, slice};
use crate::misfit::Handle;
use crate::recipe::RecipeHandle;
use crate::shape::Shape;

/// Makes an inverter for data whose samples are `dt` seconds apart. `spacing` has `count` distances
/// between nodes: one for all axes, or one for each. Both are checked with the first parameter.
///
/// The optional `options` are words such as "gradients=200 wavelet=known", and the message for an
/// unknown one lists the known ones. Shots are measured on the calling thread, unless `threads` is
/// over 1; they then use a pool that stays until the process ends.
///
/// Sets `*result` to the inverter, or to null on an error. Free it with `seismisfit_inverter_free`.
///
/// # Safety
/// There are `count` distances, `options` ends in a zero byte, and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_create(
    spacing: *const f64,
    count: usize,
    dt: f64,
    options: *const c_char,
    result: *mut *mut InverterHandle,
) -> c_int {
    let make = || {
        let spacing = unsafe { slice("spacing", spacing, count) }?.to_vec();
        let options = unsafe { optional_text("options", options) }?.unwrap_or_default();
        let mut options = Options::from_text(options)?;
        // One thread suits a code that already runs under MPI or OpenMP.
        if options.options().iter().all(|option| option.0 != "threads") {
            options = options.with_threads(1)?;
        }
        let draft = Draft { spacing, dt, options, parameters: Some(Vec::new()), setup: None };
        Ok(InverterHandle(Phase::Draft(draft.into())))
    };
    unsafe { hand_over(result, make) }
}

/// Adds a property to invert for, such as "vp", with a copy of its `start`. All parameters have one
/// shape, and come before the first shot. These are optional:
///
/// - `bounds` are its least and its greatest value, and either may be infinite. Without them, a
///   parameter that is positive stays above a tenth of its least value.
/// - `known` is true at the nodes that must not change, such as the water.
///
/// # Safety
/// `run` has not been freed, `name` ends in a zero byte, `start` and `known` lie as `shape` says,
/// and there are two bounds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_add_parameter_f32(
    run: *mut InverterHandle,
    name: *const c_char,
    shape: *const Shape,
    start: *const f32,
    bounds: *const f64,
    known: *const bool,
) -> c_int {
    guard(|| unsafe { add_parameter(run, name, shape, start, bounds, known) })
}

/// As `seismisfit_inverter_add_parameter_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_add_parameter_f64(
    run: *mut InverterHandle,
    name: *const c_char,
    shape: *const Shape,
    start: *const f64,
    bounds: *const f64,
    known: *const bool,
) -> c_int {
    guard(|| unsafe { add_parameter(run, name, shape, start, bounds, known) })
}

/// Looks at the next shot, and keeps none of its samples. Shots are counted from 0, and may differ
/// in size.
///
/// A place has 1, 2 or 3 `coordinates`: `(z)`, `(x, z)` or `(x, y, z)`, with depth from the model's
/// first node. `source` is one place, and `receivers` is one after another, in their order along the
/// line. The optional `weights` has one for each trace, by component and then by receiver. A trace
/// of weight 0 is never read.
///
/// # Safety
/// `run` has not been freed, `observed` lies as `shape` says, and there is a place for each receiver.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_add_shot_f32(
    run: *mut InverterHandle,
    coordinates: usize,
    source: *const f64,
    receivers: *const f64,
    shape: *const Shape,
    observed: *const f32,
    weights: *const f64,
) -> c_int {
    guard(|| unsafe { add_shot(run, coordinates, [source, receivers], shape, observed, weights) })
}

/// As `seismisfit_inverter_add_shot_f32`, in double precision.
///
/// # Safety
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_add_shot_f64(
    run: *mut InverterHandle,
    coordinates: usize,
    source: *const f64,
    receivers: *const f64,
    shape: *const Shape,
    observed: *const f64,
    weights: *const f64,
) -> c_int {
    guard(|| unsafe { add_shot(run, coordinates, [source, receivers], shape, observed, weights) })
}

/// Ends the setting up. The run chooses its own stages, unless it is given a `misfit` to minimise or
/// a `recipe` to follow; both are optional, and are copied.
///
/// It saves itself to the optional file `checkpoint` now and after each step. If that file holds
/// this run already, it goes on from there, so a job that was killed needs only to be started
/// again. A file that holds anything else is refused and left alone.
///
/// # Safety
/// No handle has been freed, and `checkpoint` ends in a zero byte.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_start(
    run: *mut InverterHandle,
    misfit: *const Handle,
    recipe: *const RecipeHandle,
    checkpoint: *const c_char,
) -> c_int {
    guard(|| {
        // A copy is started, so that the shots need not be added again after an error.
        let setup = unsafe { Draft::of(run) }?.setup()?.clone();
        let setup = match unsafe { Aim::of(misfit, recipe) }? {
            Aim::Own => setup,
            Aim::Misfit(misfit) => setup.with_misfit(misfit.clone()),
            Aim::Recipe(recipe) => setup.with_recipe(recipe)?,
        };
        let inverter = match unsafe { optional_text("checkpoint", checkpoint) }? {
            Some(path) => setup.start()?.with_checkpoint(path)?,
            None => setup.start()?,
        };
        unsafe { *run = InverterHandle::running(inverter) };
        Ok(())
    })
}

/// Reads what `seismisfit_inverter_save` wrote. With the same version and the same answers, the run
/// goes on to the same model, bit for bit. A file holds no misfit, so pass the optional `misfit` or
/// `recipe` that the run was started with. Sets `*result` as `seismisfit_inverter_create` does.
///
/// # Safety
/// `path` ends in a zero byte, no handle has been freed, and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_inverter_load(
    path: *const c_char,
    misfit: *const Handle,
    recipe: *const RecipeHandle,
    result: *mut *mut InverterHandle,
) -> c_int {
    let make = || {
        let misfits = match unsafe { Aim::of(misfit, recipe) }? {
            Aim::Own => Vec::new(),
            Aim::Misfit(misfit) => vec![misfit.clone()],
            Aim::Recipe(recipe) => recipe.stages().iter().map(|it| it.misfit.clone()).collect(),
        };
        let inverter = Inverter::load(unsafe { required_text("path", path) }?)?;
        Ok(InverterHandle::running(inverter.with_misfits(misfits)))
    };
    unsafe { hand_over(result, make) }
}

/// What a run minimises.
enum Aim<'a> {
    Own,
    Misfit(&'a AnyMisfit),
    Recipe(&'a Recipe),
}

impl Aim<'_> {
    /// # Safety
    /// As [`optional`], for each.
    unsafe fn of(misfit: *const Handle, recipe: *const RecipeHandle) -> Result<Self> {
        match unsafe { (optional("misfit", misfit)?, optional("recipe", recipe)?) } {
            (None, None) => Ok(Self::Own),
            (Some(handle), None) => Ok(Self::Misfit(&handle.misfit)),
            (None, Some(handle)) => Ok(Self::Recipe(&handle.recipe)),
            _ => Err(Failure(
                SEISMISFIT_ERROR_ARGUMENT,
                "give a misfit or a recipe, not both".into(),
            )),
        }
    }
}

/// # Safety
/// As [`seismisfit_inverter_add_parameter_f32`].
unsafe fn add_parameter<T: Sample>(
    run: *mut InverterHandle,
    name: *const c_char,
    shape: *const Shape,
    start: *const T,
    bounds: *const f64,
    known: *const bool,
) -> Result {
    let (draft, shape) = unsafe { (Draft::of(run)?, Shape::read(shape)?) };
    let too_late = || out_of_turn("parameters must be added before the first shot");
    let parameters = draft.parameters.as_mut().ok_or_else(too_late)?;
    let (name, start) = unsafe { (required_text("name", name)?, shape.view("start", start)?) };
    let mut parameter = Parameter::new(name, start)?;
    if let Some(&[lower, upper]) = unsafe { optional("bounds", bounds.cast::<[f64; 2]>()) }? {
        parameter = parameter.with_bounds(lower, upper)?;
    }
    if !known.is_null() {
        // As bytes, because a mask that was read from a file may have others than 0 and 1.
        let known = unsafe { shape.view("known", known.cast::<u8>()) }?.mapv(|byte| byte != 0);
        parameter = parameter.with_known(known.view())?;
    }
    let all = parameters.iter().chain([&parameter]).cloned();
    draft.setup = Some(Setup::new(all, &draft.spacing, draft.dt, draft.options)?);
    parameters.push(parameter);
    Ok(())
}

/// # Safety
/// As [`seismisfit_inverter_add_shot_f32`].
unsafe fn add_shot<T: Sample>(
    run: *mut InverterHandle,
    coordinates: usize,
    [source, receivers]: [*const f64; 2],
    shape: *const Shape,
    observed: *const T,
    weights: *const f64,
) -> Result {
    let (draft, shape) = unsafe { (Draft::of(run)?, Shape::read(shape)?) };
    if !(1..=3).contains(&coordinates) {
        let message = format!("a place has {coordinates} coordinates, but must have from 1 to 3");
        return Err(Failure(SEISMISFIT_ERROR_ARGUMENT, message));
    }
    let observed = unsafe { shape.view("observed", observed) }?;
    let traces = &shape.extents()[..shape.axes - 1];
    let (count, traces) = (traces.last().copied().unwrap_or(1), traces.iter().product());
    let places = Layout::new([count, coordinates], [coordinates as isize, 1])?;
    let receivers =
        unsafe { Array::new("receivers", receivers, places)?.raw_view().deref_into_view() };
    let source = unsafe { slice("source", source, coordinates) }?;
    let weights = (!weights.is_null()).then(|| unsafe { slice("weights", weights, traces) });
    draft.setup()?.add_shot(source, receivers, observed, weights.transpose()?)?;
    draft.parameters = None;
    Ok(())
}
