! Testing whether an adjoint source is the derivative of its value.

!> Checks a misfit on one trace, or on the (time, trace) gather of a shot. A wrong source is not an
!> error. `tolerance` is the largest relative error that passes: by default 2e-3 in single
!> precision, and 1e-6 in double.
subroutine check_misfit_f32(misfit, predicted, observed, dt, passed, report, tolerance, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_check_misfit_f32), pointer :: c_call => c_check_misfit_f32
  include 'check_misfit.inc'
end subroutine

subroutine check_misfit_f64(misfit, predicted, observed, dt, passed, report, tolerance, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_check_misfit_f64), pointer :: c_call => c_check_misfit_f64
  include 'check_misfit.inc'
end subroutine

!> The same for a subroutine of yours, which takes `(predicted, value, adjoint_source)`. The last is
!> optional, and is absent when only the value is needed.
subroutine check_function_f32(measure, predicted, dt, passed, report, tolerance, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(function_f32) :: measure
  real(sample), intent(in), contiguous, target :: predicted(:)
  type(user_function), target :: user
  include 'verdict.inc'

  user%f32 => measure
  code = c_check_function_f32(c_funloc(call_back_f32), c_loc(user), c_loc(predicted), &
    size(predicted, kind=c_size_t), dt, value_or_zero(tolerance), verdict, made)
  call take_verdict(code, verdict, made, passed, report, stat, errmsg)
end subroutine

subroutine check_function_f64(measure, predicted, dt, passed, report, tolerance, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(function_f64) :: measure
  real(sample), intent(in), contiguous, target :: predicted(:)
  type(user_function), target :: user
  include 'verdict.inc'

  user%f64 => measure
  code = c_check_function_f64(c_funloc(call_back_f64), c_loc(user), c_loc(predicted), &
    size(predicted, kind=c_size_t), dt, value_or_zero(tolerance), verdict, made)
  call take_verdict(code, verdict, made, passed, report, stat, errmsg)
end subroutine

!> What the library calls. The empty name keeps it out of the program's global names.
integer(c_int) function call_back_f32(user, predicted, samples, value, source) &
    result(code) bind(c, name='')
  integer, parameter :: sample = c_float
  include 'call_back.inc'
  call given%f32(predicted, value, adjoint_source)
end function

integer(c_int) function call_back_f64(user, predicted, samples, value, source) &
    result(code) bind(c, name='')
  integer, parameter :: sample = c_double
  include 'call_back.inc'
  call given%f64(predicted, value, adjoint_source)
end function
