! The body of `add_illumination` for an array of kind `sample`, through the C function `c_call`.
class(seismisfit_inverter), intent(in) :: self
real(sample), intent(in), contiguous, target :: light(..)
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg

call report(from_library(c_call(self%handle, model_shape(shape(light)), c_loc(light))), stat, errmsg)
