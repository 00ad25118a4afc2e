!> Misfit functions with exact adjoint sources for full-waveform inversion, over the C library.
!>
!> Times are seconds and frequencies hertz. The adjoint source r of a value J is in forward time,
!> and satisfies dJ = sum(r * dp) * dt for a change dp in the predicted trace.
!>
!> As with `allocate`, an error stops the program unless `stat` is given, and `errmsg` receives its
!> message. Messages count samples, traces and nodes from 0, and an inverter's shots from 1.
!
! SPDX-License-Identifier: MIT OR Apache-2.0
module seismisfit
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  private

  ! The values of `stat`.
  integer, parameter, public :: seismisfit_ok = 0
  integer, parameter, public :: seismisfit_error_pointer = 1
  integer, parameter, public :: seismisfit_error_shape = 2
  integer, parameter, public :: seismisfit_error_argument = 3
  integer, parameter, public :: seismisfit_error_non_finite = 4
  integer, parameter, public :: seismisfit_error_overflow = 5
  integer, parameter, public :: seismisfit_error_internal = 6
  integer, parameter, public :: seismisfit_error_memory = 7
  integer, parameter, public :: seismisfit_error_step = 8
  integer, parameter, public :: seismisfit_error_file = 9

  ! The status of a trace.
  integer, parameter, public :: seismisfit_measured = 0
  integer, parameter, public :: seismisfit_skipped = 1
  integer, parameter, public :: seismisfit_unconverged = 2

  ! The kind of a Hessian product.
  integer, parameter, public :: seismisfit_hessian_exact = 0
  integer, parameter, public :: seismisfit_hessian_gauss_newton = 1

  ! A stage's weight on each node's update: the square root of its depth, or 1/(h/max(h) + 0.001)
  ! for the illumination h.
  integer, parameter, public :: seismisfit_preconditioner_depth = 0
  integer, parameter, public :: seismisfit_preconditioner_illumination = 1

  ! What `seismisfit_weight_by_error` takes the error of.
  integer, parameter, public :: seismisfit_quantity_traveltime = 0
  integer, parameter, public :: seismisfit_quantity_amplitude = 1

  ! The verdict on a window: accepted, or the first limit that it fails.
  integer, parameter, public :: seismisfit_accepted = 0
  integer, parameter, public :: seismisfit_rejected_silent = 1
  integer, parameter, public :: seismisfit_rejected_min_snr = 2
  integer, parameter, public :: seismisfit_rejected_max_shift = 3
  integer, parameter, public :: seismisfit_rejected_max_amplitude_anomaly = 4
  integer, parameter, public :: seismisfit_rejected_min_correlation = 5

  public :: seismisfit_window_fit, seismisfit_weight_by_error, seismisfit_reject_windows
  public :: seismisfit_select_windows, seismisfit_station_weights

  !> As a window's `taper`, gives each ramp a tenth of the window.
  real(c_double), parameter, public :: seismisfit_default_taper = -1.0

  !> A span of time from the first sample, with a Hann ramp of length `taper` inside each end.
  type, bind(c), public :: seismisfit_window
    real(c_double) :: start, end
    real(c_double) :: taper = seismisfit_default_taper
  end type

  !> How well a pair fits in a window. `shift` is positive if the predicted trace is late.
  type, bind(c), public :: seismisfit_fit
    real(c_double) :: shift, amplitude_anomaly, correlation, shift_error, amplitude_error
    integer(c_int) :: status
  end type

  !> A misfit and its settings. Assignment copies only the handle, so free one of the copies alone.
  type, public :: seismisfit_misfit
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: create, window, window_weighted, bandpass, normalize, gain_onsets, weighted_sum
    procedure :: is_exact_gradient, free
    generic :: measure => trace_f32, trace_f64, gather_f32, gather_f64
    generic :: hessian_product => trace_product_f32, trace_product_f64, gather_product_f32, &
      gather_product_f64
    procedure, private :: trace_f32, trace_f64, gather_f32, gather_f64
    procedure, private :: trace_product_f32, trace_product_f64, gather_product_f32, gather_product_f64
  end type

  !> One stage of a recipe. Smoothing is by a Gaussian, with these standard deviations down and
  !> across, in wavelengths: the model's mean velocity over the recipe's frequency. `smoothing` is of
  !> each update, and `model_smoothing` of the model, once, before the stage.
  type, public :: seismisfit_stage
    type(seismisfit_misfit) :: misfit
    integer :: iterations
    real(c_double) :: smoothing(2), model_smoothing(2)
    integer :: preconditioner
    logical :: is_wide
  end type

  !> The stages of an inversion, chosen from the observed data alone. Later versions may choose
  !> better ones. `table` is text for people to read. Freeing it frees the stages' misfits.
  type, public :: seismisfit_recipe
    real(c_double) :: frequency = 0
    type(seismisfit_stage), allocatable :: stages(:)
    character(:), allocatable :: table
  contains
    generic :: create => recipe_f32, recipe_f64
    procedure :: free => free_recipe
    procedure, private :: recipe_f32, recipe_f64
  end type

  type, bind(c) :: recipe_summary
    real(c_double) :: frequency
    integer(c_size_t) :: stages
    type(c_ptr) :: table
  end type

  type, bind(c) :: stage_settings
    integer(c_size_t) :: iterations
    real(c_double) :: smoothing(2), model_smoothing(2)
    integer(c_int) :: preconditioner
    logical(c_bool) :: is_wide
  end type

  type, bind(c) :: gather_settings
    integer(c_size_t) :: traces, samples
    integer(c_ptrdiff_t) :: trace_stride, sample_stride
    real(c_double) :: dt, min_amplitude
    integer(c_size_t) :: threads
  end type

  !> The first thing that went wrong in a call.
  type :: outcome
    integer :: code = seismisfit_ok
    character(:), allocatable :: message
  end type

  include 'types.inc'
  include 'c_functions.inc'
  include 'c_inverter.inc'
  include 'c_checks.inc'
  include 'c_spectra.inc'

contains

  include 'windows.inc'
  include 'inverter.inc'
  include 'step.inc'
  include 'report.inc'
  include 'check.inc'
  include 'joint.inc'
  include 'hessian.inc'
  include 'spectra.inc'

  !> Makes this the misfit called `name`, with `options` such as 'sigma=0.25 max_frequency=20'.
  subroutine create(self, name, options, stat, errmsg)
    class(seismisfit_misfit), intent(inout) :: self
    character(*), intent(in) :: name
    character(*), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: made
    integer :: code

    if (present(options)) then
      code = c_create(name // c_null_char, options // c_null_char, made)
    else
      code = c_create(name // c_null_char, c_null_char, made)
    end if
    call become(self, made, code, stat, errmsg)
  end subroutine

  !> Makes this misfit measure each window by itself, and add the results.
  subroutine window(self, windows, stat, errmsg)
    class(seismisfit_misfit), intent(inout) :: self
    type(seismisfit_window), intent(in) :: windows(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: made
    integer :: code

    code = c_windowed(self%handle, windows, size(windows, kind=c_size_t), made)
    call become(self, made, code, stat, errmsg)
  end subroutine

  !> The same, with each window's result times its weight.
  subroutine window_weighted(self, windows, weights, stat, errmsg)
    class(seismisfit_misfit), intent(inout) :: self
    type(seismisfit_window), intent(in) :: windows(:)
    real(c_double), intent(in) :: weights(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: found
    type(c_ptr) :: made
    integer :: code

    call require_shape(found, 'weights', shape(weights), shape(windows))
    call report(found, stat, errmsg)
    if (found%code /= seismisfit_ok) return
    code = c_windowed_weighted(self%handle, windows, weights, size(windows, kind=c_size_t), made)
    call become(self, made, code, stat, errmsg)
  end subroutine

  !> Makes this misfit first filter both traces from `low` to `high` hertz; 0 leaves a side open.
  subroutine bandpass(self, low, high, order, stat, errmsg)
    class(seismisfit_misfit), intent(inout) :: self
    real(c_double), intent(in) :: low, high
    integer, intent(in), optional :: order
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: made
    integer :: code

    code = c_bandpassed(self%handle, low, high, count_or_zero(order), made)
    call become(self, made, code, stat, errmsg)
  end subroutine

  !> Makes this misfit first scale each trace to unit energy.
  subroutine normalize(self, stat, errmsg)
    class(seismisfit_misfit), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: made
    integer :: code

    code = c_normalized(self%handle, made)
    call become(self, made, code, stat, errmsg)
  end subroutine

  !> Makes this misfit first lift each trace's own onset. `period` is the data's dominant one, and
  !> a `level` of 1e-4 keeps little but the onset. A sixth of the record must be quiet.
  subroutine gain_onsets(self, period, level, stat, errmsg)
    class(seismisfit_misfit), intent(inout) :: self
    real(c_double), intent(in) :: period, level
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: made
    integer :: code

    code = c_onset_gained(self%handle, period, level, made)
    call become(self, made, code, stat, errmsg)
  end subroutine

  !> Makes this the sum of copies of `terms`, each times its weight.
  subroutine weighted_sum(self, terms, weights, stat, errmsg)
    class(seismisfit_misfit), intent(inout) :: self
    type(seismisfit_misfit), intent(in) :: terms(:)
    real(c_double), intent(in) :: weights(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(outcome) :: found
    type(c_ptr) :: handles(size(terms)), made
    integer :: code

    call require_shape(found, 'weights', shape(weights), shape(terms))
    if (found%code /= seismisfit_ok) then
      call report(found, stat, errmsg)
      return
    end if
    handles = terms%handle
    code = c_weighted_sum(handles, weights, size(terms, kind=c_size_t), made)
    call become(self, made, code, stat, errmsg)
  end subroutine

  !> Whether the adjoint source is the derivative of the value, as a line search needs.
  logical function is_exact_gradient(self)
    class(seismisfit_misfit), intent(in) :: self
    logical(c_bool) :: exact

    call report(from_library(c_is_exact_gradient(self%handle, exact)))
    is_exact_gradient = exact
  end function

  !> Frees the misfit. It may be freed again, or created anew.
  subroutine free(self)
    class(seismisfit_misfit), intent(inout) :: self

    call c_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

  !> Measures one pair of traces.
  subroutine trace_f32(self, predicted, observed, dt, value, adjoint_source, status, stat, errmsg)
    integer, parameter :: sample = c_float
    procedure(c_trace_f32), pointer :: c_measure => c_trace_f32
    include 'measure_trace.inc'
  end subroutine

  subroutine trace_f64(self, predicted, observed, dt, value, adjoint_source, status, stat, errmsg)
    integer, parameter :: sample = c_double
    procedure(c_trace_f64), pointer :: c_measure => c_trace_f64
    include 'measure_trace.inc'
  end subroutine

  !> Measures a gather, with time along dimension `time_dim`, by default the first. `window` is a
  !> mute of the data's shape. `weights`, `trace_values` and `statuses` have one element for each
  !> trace. `min_amplitude` and `threads` are as in seismisfit.h, and default to 0.
  subroutine gather_f32(self, predicted, observed, dt, value, adjoint_source, time_dim, window, &
      weights, min_amplitude, threads, trace_values, statuses, stat, errmsg)
    integer, parameter :: sample = c_float
    procedure(c_gather_f32), pointer :: c_measure => c_gather_f32
    include 'measure_gather.inc'
  end subroutine

  subroutine gather_f64(self, predicted, observed, dt, value, adjoint_source, time_dim, window, &
      weights, min_amplitude, threads, trace_values, statuses, stat, errmsg)
    integer, parameter :: sample = c_double
    procedure(c_gather_f64), pointer :: c_measure => c_gather_f64
    include 'measure_gather.inc'
  end subroutine

  !> Makes this the recipe for `observed`, with time along dimension `time_dim`, by default the
  !> first. Without a `frequency` it finds the data's own. After an error, it stays as it was.
  subroutine recipe_f32(self, observed, dt, time_dim, frequency, stat, errmsg)
    integer, parameter :: sample = c_float
    procedure(c_recipe_f32), pointer :: c_make => c_recipe_f32
    include 'create_recipe.inc'
  end subroutine

  subroutine recipe_f64(self, observed, dt, time_dim, frequency, stat, errmsg)
    integer, parameter :: sample = c_double
    procedure(c_recipe_f64), pointer :: c_make => c_recipe_f64
    include 'create_recipe.inc'
  end subroutine

  !> Frees the recipe and its misfits. It may be freed again, or created anew.
  subroutine free_recipe(self)
    class(seismisfit_recipe), intent(inout) :: self
    integer :: k

    if (.not. allocated(self%stages)) return
    do k = 1, size(self%stages)
      call self%stages(k)%misfit%free()
    end do
    deallocate (self%stages, self%table)
  end subroutine

  !> Copies the library's recipe into this one, and frees the library's.
  subroutine take_recipe(self, made)
    class(seismisfit_recipe), intent(inout) :: self
    type(c_ptr), intent(in) :: made
    type(recipe_summary) :: summary
    type(stage_settings) :: stage
    type(seismisfit_misfit) :: misfit
    integer(c_size_t) :: k

    call self%free()
    call report(from_library(c_summarize(made, summary)))
    self%frequency = summary%frequency
    call copy_text(summary%table, self%table)
    allocate (self%stages(summary%stages))
    do k = 1, summary%stages
      call report(from_library(c_stage(made, k - 1, stage, misfit%handle)))
      self%stages(k) = seismisfit_stage(misfit, int(stage%iterations), stage%smoothing, &
        stage%model_smoothing, stage%preconditioner, logical(stage%is_wide))
    end do
    call c_recipe_free(made)
  end subroutine

  !> Describes a column-major array of these extents to the library.
  subroutine describe(gather, found, extents, dt, time_dim, min_amplitude, threads)
    type(gather_settings), intent(out) :: gather
    type(outcome), intent(out) :: found
    integer, intent(in) :: extents(2)
    real(c_double), intent(in) :: dt
    integer, intent(in), optional :: time_dim, threads
    real(c_double), intent(in), optional :: min_amplitude

    gather = gather_settings(extents(2), extents(1), extents(1), 1, dt, 0, count_or_zero(threads))
    if (present(time_dim)) then
      if (time_dim == 2) then
        gather = gather_settings(extents(1), extents(2), 1, extents(1), dt, 0, gather%threads)
      else if (time_dim /= 1) then
        found = outcome(seismisfit_error_argument, 'time_dim must be 1 or 2')
      end if
    end if
    if (gather%threads < 0) found = outcome(seismisfit_error_argument, 'threads must not be negative')
    if (present(min_amplitude)) gather%min_amplitude = min_amplitude
  end subroutine

  integer(c_size_t) function count_or_zero(count)
    integer, intent(in), optional :: count

    count_or_zero = 0
    if (present(count)) count_or_zero = count
  end function

  subroutine require_shape(found, name, extents, needed)
    type(outcome), intent(inout) :: found
    character(*), intent(in) :: name
    integer, intent(in) :: extents(:), needed(:)
    character(200) :: has, needs

    if (found%code /= seismisfit_ok) return
    if (size(extents) == size(needed)) then
      if (all(extents == needed)) return
    end if
    write (has, '(*(i0, :, ", "))') extents
    write (needs, '(*(i0, :, ", "))') needed
    found%code = seismisfit_error_shape
    found%message = name // ' has shape (' // trim(has) // '), but needs (' // trim(needs) // ')'
  end subroutine

  !> Swaps the misfit for the one that a call made. After an error, it stays as it was.
  subroutine become(self, made, code, stat, errmsg)
    class(seismisfit_misfit), intent(inout) :: self
    type(c_ptr), intent(in) :: made
    integer, intent(in) :: code
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    call report(from_library(code), stat, errmsg)
    if (code /= seismisfit_ok) return
    call self%free()
    self%handle = made
  end subroutine

  !> The code that a C function returned, with its message.
  type(outcome) function from_library(code)
    integer(c_int), intent(in) :: code

    from_library%code = code
    if (code /= seismisfit_ok) call copy_text(c_last_error(), from_library%message)
  end function

  subroutine copy_text(text, copy)
    type(c_ptr), intent(in) :: text
    character(:), allocatable, intent(out) :: copy
    character(kind=c_char), pointer :: letters(:)

    call c_f_pointer(text, letters, [c_strlen(text)])
    allocate (character(size(letters)) :: copy)
    copy = transfer(letters, copy)
  end subroutine

  subroutine report(found, stat, errmsg)
    type(outcome), intent(in) :: found
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg

    if (present(stat)) stat = found%code
    if (found%code == seismisfit_ok) return
    if (present(errmsg)) errmsg = found%message
    if (present(stat)) return
    write (error_unit, '(2a)') 'seismisfit: ', found%message
    flush (error_unit)
    error stop 1
  end subroutine

end module
