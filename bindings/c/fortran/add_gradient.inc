! The body of `add_gradient` for a gradient of kind `sample`, through the C function `c_call`.
class(seismisfit_inverter), intent(in) :: self
real(sample), intent(in), contiguous, target :: gradient(..)
character(*), intent(in), optional :: name
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg

call report(from_library(c_call(self%handle, terminated(name), model_shape(shape(gradient)), &
  c_loc(gradient))), stat, errmsg)
