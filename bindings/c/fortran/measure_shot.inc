! The body of an inverter's `measure` for data of kind `sample`, through the C function `c_call`.
class(seismisfit_inverter), intent(in) :: self
integer, intent(in) :: shot
include 'shot_arrays.inc'
call require_shot(found, shot)
if (found%code == seismisfit_ok) found = from_inverter(c_call(self%handle, shot - 1_c_size_t, &
  data_shape(shape(observed)), c_loc(predicted), c_loc(observed), source))
call report(found, stat, errmsg)
