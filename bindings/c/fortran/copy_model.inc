! The body of `model` and `step_model` for a model of kind `sample`, through the C function `c_call`.
class(seismisfit_inverter), intent(in) :: self
real(sample), intent(inout), contiguous, target :: model(..)
character(*), intent(in), optional :: name
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg

call report(from_library(c_call(self%handle, terminated(name), model_shape(shape(model)), &
  c_loc(model))), stat, errmsg)
