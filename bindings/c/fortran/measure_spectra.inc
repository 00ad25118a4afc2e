! The body of `seismisfit_measure_spectra` for data of kind `sample`, through the C function `c_call`.
character(*), intent(in) :: misfit
complex(sample), intent(in), contiguous, target :: predicted(:, :, :), observed(:, :, :)
complex(c_double), intent(in) :: frequencies(:)
real(c_double), intent(out) :: value
complex(sample), intent(out), contiguous, target, optional :: source(:, :, :), estimate(:, :)
real(c_double), intent(in), optional :: weights(:, :, :), min_amplitude
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg
type(outcome) :: found
type(c_ptr) :: outputs(2)
real(c_double) :: least
integer :: extents(3)

extents = shape(observed)
outputs = c_null_ptr
least = 0
if (present(min_amplitude)) least = min_amplitude
call require_shape(found, 'predicted', shape(predicted), extents)
call require_shape(found, 'frequencies', shape(frequencies), extents(:1))
if (present(weights)) call require_shape(found, 'weights', shape(weights), extents)
if (present(source)) then
  call require_shape(found, 'source', shape(source), extents)
  outputs(1) = c_loc(source)
end if
if (present(estimate)) then
  call require_shape(found, 'estimate', shape(estimate), extents(::2))
  outputs(2) = c_loc(estimate)
end if
if (found%code == seismisfit_ok) found = from_library(c_call(misfit // c_null_char, &
  array_shape(3, extents(3:1:-1), .false.), c_loc(predicted), c_loc(observed), frequencies, weights, &
  least, value, outputs(1), outputs(2)))
call report(found, stat, errmsg)
