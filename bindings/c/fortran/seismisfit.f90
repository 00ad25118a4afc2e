!> Misfit functions with exact adjoint sources for full-waveform inversion, over the C library.
!>
!> Times are seconds and frequencies hertz. The adjoint source r of a value J is in forward time,
!> and satisfies dJ = sum(r * dp) * dt for a change dp in the predicted trace.
!>
!> As with `allocate`, an error stops the program unless `stat` is given, and `errmsg` receives its
!> message. Messages count samples and traces from 0.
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

  ! The status of a trace.
  integer, parameter, public :: seismisfit_measured = 0
  integer, parameter, public :: seismisfit_skipped = 1
  integer, parameter, public :: seismisfit_unconverged = 2

  !> As a window's `taper`, gives each ramp a tenth of the window.
  real(c_double), parameter, public :: seismisfit_default_taper = -1.0

  !> A span of time from the first sample, with a Hann ramp of length `taper` inside each end.
  type, bind(c), public :: seismisfit_window
    real(c_double) :: start, end
    real(c_double) :: taper = seismisfit_default_taper
  end type

  !> A misfit and its settings. Assignment copies only the handle, so free one of the copies alone.
  type, public :: seismisfit_misfit
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: create, window, bandpass, normalize, weighted_sum, is_exact_gradient, free
    generic :: measure => trace_f32, trace_f64, gather_f32, gather_f64
    procedure, private :: trace_f32, trace_f64, gather_f32, gather_f64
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

  interface
    integer(c_int) function c_create(name, options, made) bind(c, name='seismisfit_create')
      import
      character(kind=c_char), intent(in) :: name(*), options(*)
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function c_windowed(misfit, windows, count, made) &
        bind(c, name='seismisfit_windowed')
      import
      type(c_ptr), value :: misfit
      type(seismisfit_window), intent(in) :: windows(*)
      integer(c_size_t), value :: count
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function c_bandpassed(misfit, low, high, order, made) &
        bind(c, name='seismisfit_bandpassed')
      import
      type(c_ptr), value :: misfit
      real(c_double), value :: low, high
      integer(c_size_t), value :: order
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function c_normalized(misfit, made) bind(c, name='seismisfit_normalized')
      import
      type(c_ptr), value :: misfit
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function c_weighted_sum(terms, weights, count, made) &
        bind(c, name='seismisfit_weighted_sum')
      import
      type(c_ptr), intent(in) :: terms(*)
      real(c_double), intent(in) :: weights(*)
      integer(c_size_t), value :: count
      type(c_ptr), intent(out) :: made
    end function

    integer(c_int) function c_is_exact_gradient(misfit, exact) &
        bind(c, name='seismisfit_is_exact_gradient')
      import
      type(c_ptr), value :: misfit
      logical(c_bool), intent(out) :: exact
    end function

    subroutine c_free(misfit) bind(c, name='seismisfit_free')
      import
      type(c_ptr), value :: misfit
    end subroutine

    integer(c_int) function c_trace_f32(misfit, predicted, observed, samples, dt, value, source, &
        status) bind(c, name='seismisfit_measure_f32')
      import
      type(c_ptr), value :: misfit
      real(c_float), intent(in) :: predicted(*), observed(*)
      integer(c_size_t), value :: samples
      real(c_double), value :: dt
      real(c_double), intent(out) :: value
      real(c_float), intent(out), optional :: source(*)
      integer(c_int), intent(out), optional :: status
    end function

    integer(c_int) function c_trace_f64(misfit, predicted, observed, samples, dt, value, source, &
        status) bind(c, name='seismisfit_measure_f64')
      import
      type(c_ptr), value :: misfit
      real(c_double), intent(in) :: predicted(*), observed(*)
      integer(c_size_t), value :: samples
      real(c_double), value :: dt
      real(c_double), intent(out) :: value
      real(c_double), intent(out), optional :: source(*)
      integer(c_int), intent(out), optional :: status
    end function

    integer(c_int) function c_gather_f32(misfit, gather, predicted, observed, window, weights, &
        value, source, trace_values, statuses) bind(c, name='seismisfit_measure_gather_f32')
      import
      type(c_ptr), value :: misfit
      type(gather_settings), intent(in) :: gather
      real(c_float), intent(in) :: predicted(*), observed(*)
      real(c_float), intent(in), optional :: window(*)
      real(c_double), intent(in), optional :: weights(*)
      real(c_double), intent(out) :: value
      real(c_float), intent(out), optional :: source(*)
      real(c_double), intent(out), optional :: trace_values(*)
      integer(c_int), intent(out), optional :: statuses(*)
    end function

    integer(c_int) function c_gather_f64(misfit, gather, predicted, observed, window, weights, &
        value, source, trace_values, statuses) bind(c, name='seismisfit_measure_gather_f64')
      import
      type(c_ptr), value :: misfit
      type(gather_settings), intent(in) :: gather
      real(c_double), intent(in) :: predicted(*), observed(*)
      real(c_double), intent(in), optional :: window(*), weights(*)
      real(c_double), intent(out) :: value
      real(c_double), intent(out), optional :: source(*), trace_values(*)
      integer(c_int), intent(out), optional :: statuses(*)
    end function

    type(c_ptr) function c_last_error() bind(c, name='seismisfit_last_error')
      import
    end function

    integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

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
    character(32) :: has, needs

    if (found%code /= seismisfit_ok .or. all(extents == needed)) return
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
    character(kind=c_char), pointer :: letters(:)

    from_library%code = code
    if (code == seismisfit_ok) return
    call c_f_pointer(c_last_error(), letters, [c_strlen(c_last_error())])
    allocate (character(size(letters)) :: from_library%message)
    from_library%message = transfer(letters, from_library%message)
  end function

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
