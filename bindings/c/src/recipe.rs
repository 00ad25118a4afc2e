//! Making and reading recipes.

use std::ffi::{CString, c_char, c_int};

use seismisfit::recipe::{Preconditioner, Stage};
use seismisfit::{Recipe, Sample};

use crate::error::{Failure, Result, SEISMISFIT_ERROR_ARGUMENT, c_string, guard};
use crate::measure::GatherSettings;
use crate::memory::{Array, checked, hand_over, reference, slice, take_back};
use crate::misfit::Handle;

/// Weight each node's update by the square root of its depth.
pub const SEISMISFIT_PRECONDITIONER_DEPTH: c_int = 0;
/// Weight each node's update by `1/(h/max(h) + 0.001)`, for the model's illumination `h`.
pub const SEISMISFIT_PRECONDITIONER_ILLUMINATION: c_int = 1;

/// The stages of an inversion. It never changes, so threads may share it. Later versions may choose
/// better stages.
#[derive(Debug)]
pub struct RecipeHandle {
    pub(crate) recipe: Recipe,
    table: CString,
}

/// What a recipe holds. Its layout will never change.
#[derive(Debug, Clone, Copy)]
#[repr(C)]
pub struct RecipeSummary {
    /// The data's frequency, in hertz.
    pub frequency: f64,
    /// The number of stages.
    pub stages: usize,
    /// The stages as text for people to read. It is valid until the recipe is freed.
    pub table: *const c_char,
}

/// How to run one stage. Smoothing is by a Gaussian, with these standard deviations down and
/// across, in wavelengths: the model's mean velocity over the recipe's frequency. Its layout will
/// never change.
#[derive(Debug, Clone, Copy)]
#[repr(C)]
pub struct StageSettings {
    /// The iterations of the optimiser.
    pub iterations: usize,
    /// The smoothing of each update.
    pub smoothing: [f64; 2],
    /// The smoothing of the model, once, before the stage; zeros for none.
    pub model_smoothing: [f64; 2],
    /// SEISMISFIT_PRECONDITIONER_DEPTH or SEISMISFIT_PRECONDITIONER_ILLUMINATION.
    pub preconditioner: c_int,
    /// Whether the misfit has a wide basin, to cure cycle skipping. If not, it fits the waveforms.
    pub is_wide: bool,
}

/// Makes the recipe for the `observed` traces, which lie as `gather` says; its `min_amplitude` and
/// `threads` are not used. `frequency` is the data's dominant one in hertz, or 0 to find it. Dead
/// traces are ignored. Sets `*result` to the recipe, or to null on an error. Free it with
/// `seismisfit_recipe_free`.
///
/// # Safety
/// `observed` holds every sample that `gather` describes, and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_recipe_create_f32(
    gather: *const GatherSettings,
    observed: *const f32,
    frequency: f64,
    result: *mut *mut RecipeHandle,
) -> c_int {
    unsafe { hand_over(result, || create(gather, observed, frequency)) }
}

/// As `seismisfit_recipe_create_f32`, in double precision.
///
/// # Safety
/// As `seismisfit_recipe_create_f32`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_recipe_create_f64(
    gather: *const GatherSettings,
    observed: *const f64,
    frequency: f64,
    result: *mut *mut RecipeHandle,
) -> c_int {
    unsafe { hand_over(result, || create(gather, observed, frequency)) }
}

/// Makes a recipe of your own for an inverter, from `count` `stages` and copies of as many `misfits`.
/// `frequency` is the data's dominant one in hertz. Sets `*result` as
/// `seismisfit_recipe_create_f32` does.
///
/// # Safety
/// There are `count` stages and `count` misfits, none freed, and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_recipe_from_stages(
    stages: *const StageSettings,
    misfits: *const *mut Handle,
    count: usize,
    frequency: f64,
    result: *mut *mut RecipeHandle,
) -> c_int {
    let stage = |(settings, &misfit): (&StageSettings, &*mut Handle)| {
        let misfit = unsafe { reference("a stage's misfit", misfit) }?.misfit.clone();
        let mut stage = Stage::new(misfit, settings.iterations);
        stage.smoothing = settings.smoothing.into();
        stage.model_smoothing = settings.model_smoothing.into();
        stage.is_wide = settings.is_wide;
        stage.preconditioner = match settings.preconditioner {
            SEISMISFIT_PRECONDITIONER_DEPTH => Preconditioner::Depth,
            SEISMISFIT_PRECONDITIONER_ILLUMINATION => Preconditioner::Illumination,
            other => {
                let message = format!("preconditioner is {other}, but must be 0 or 1");
                return Err(Failure(SEISMISFIT_ERROR_ARGUMENT, message));
            }
        };
        Ok(stage)
    };
    let make = || {
        let stages = unsafe { slice("stages", stages, count) }?.iter();
        let stages = stages.zip(unsafe { slice("misfits", misfits, count) }?).map(stage);
        let recipe = Recipe::from_stages(frequency, stages.collect::<Result<Vec<_>>>()?)?;
        Ok(RecipeHandle { table: c_string(&recipe), recipe })
    };
    unsafe { hand_over(result, make) }
}

/// Fills in `*summary`.
///
/// # Safety
/// `recipe` has not been freed, and `summary` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_recipe_summarize(
    recipe: *const RecipeHandle,
    summary: *mut RecipeSummary,
) -> c_int {
    guard(|| {
        let RecipeHandle { recipe, table } = unsafe { reference("recipe", recipe) }?;
        let (frequency, stages) = (recipe.frequency(), recipe.stages().len());
        let found = RecipeSummary { frequency, stages, table: table.as_ptr() };
        unsafe { checked("summary", summary)?.write(found) };
        Ok(())
    })
}

/// Fills in `*stage` for the stage at `index`, counted from 0. Sets `*result` to its misfit, or to
/// null on an error. Free that with `seismisfit_free`; it may outlive the recipe.
///
/// # Safety
/// `recipe` has not been freed, and `stage` and `result` can be written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_recipe_stage(
    recipe: *const RecipeHandle,
    index: usize,
    stage: *mut StageSettings,
    result: *mut *mut Handle,
) -> c_int {
    let make = || {
        let stages = unsafe { reference("recipe", recipe) }?.recipe.stages();
        let found = stages.get(index).ok_or_else(|| {
            let message = format!("index is {index}, but the recipe has {} stages", stages.len());
            Failure(SEISMISFIT_ERROR_ARGUMENT, message)
        })?;
        let settings = StageSettings {
            iterations: found.iterations,
            smoothing: found.smoothing.into(),
            model_smoothing: found.model_smoothing.into(),
            preconditioner: match found.preconditioner {
                Preconditioner::Depth => SEISMISFIT_PRECONDITIONER_DEPTH,
                _ => SEISMISFIT_PRECONDITIONER_ILLUMINATION,
            },
            is_wide: found.is_wide,
        };
        unsafe { checked("stage", stage)?.write(settings) };
        Ok(Handle { misfit: found.misfit.clone() })
    };
    unsafe { hand_over(result, make) }
}

/// Frees a recipe. As with `free`, null is allowed.
///
/// # Safety
/// `recipe` came from this library, is not in use, and has not been freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn seismisfit_recipe_free(recipe: *mut RecipeHandle) {
    unsafe { take_back(recipe) }
}

/// # Safety
/// As [`seismisfit_recipe_create_f32`].
unsafe fn create<T: Sample>(
    settings: *const GatherSettings,
    observed: *const T,
    frequency: f64,
) -> Result<RecipeHandle> {
    let settings = unsafe { reference("gather", settings) }?;
    let (layout, dt) = (settings.layout()?, settings.dt);
    let observed =
        unsafe { Array::new("observed", observed, layout)?.raw_view().deref_into_view() };
    let recipe = Recipe::new(observed.rows(), dt, (frequency != 0.0).then_some(frequency))?;
    Ok(RecipeHandle { table: c_string(&recipe), recipe })
}
