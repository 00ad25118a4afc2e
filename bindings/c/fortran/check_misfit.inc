! The body of a misfit's check on data of kind `sample`, through the C function `c_call`.
type(seismisfit_misfit), intent(in) :: misfit
real(sample), intent(in), contiguous, target :: predicted(..), observed(..)
include 'verdict.inc'
type(outcome) :: found

passed = .false.
call require_shape(found, 'observed', shape(observed), shape(predicted))
if (found%code /= seismisfit_ok) then
  call take_report(report, c_null_ptr, found, stat, errmsg)
  return
end if
code = c_call(misfit%handle, data_shape(shape(predicted)), c_loc(predicted), c_loc(observed), dt, &
  value_or_zero(tolerance), verdict, made)
call take_verdict(code, verdict, made, passed, report, stat, errmsg)
