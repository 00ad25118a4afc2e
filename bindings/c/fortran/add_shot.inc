! The body of `add_shot` for data of kind `sample`, through the C function `c_call`.
class(seismisfit_inverter), intent(inout) :: self
real(c_double), intent(in) :: source(:), receivers(:, :)
real(sample), intent(in), contiguous, target :: observed(..)
real(c_double), intent(in), contiguous, target, optional :: weights(..)
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg
type(outcome) :: found
real(c_double), pointer, contiguous :: list(:)
integer :: extents(rank(observed))

extents = shape(observed)
list => null()
if (size(extents) > 1) call require_shape(found, 'receivers', shape(receivers), [size(source), extents(2)])
if (size(extents) < 2) found = outcome(seismisfit_error_shape, 'observed must be (time, receiver)')
if (present(weights)) then
  call require_shape(found, 'weights', shape(weights), extents(2:))
  call c_f_pointer(c_loc(weights), list, [size(weights)])
end if
if (found%code == seismisfit_ok) found = from_inverter(c_call(self%handle, &
  size(source, kind=c_size_t), source, receivers, data_shape(extents), c_loc(observed), list))
call report(found, stat, errmsg)
