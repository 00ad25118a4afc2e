! The body of `add_parameter` for a model of kind `sample`, through the C function `c_call`.
class(seismisfit_inverter), intent(inout) :: self
character(*), intent(in) :: name
real(sample), intent(in), contiguous, target :: start(..)
real(c_double), intent(in), optional :: bounds(:)
logical, intent(in), contiguous, target, optional :: known(..)
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg
type(outcome) :: found
logical, pointer :: nodes(:)
logical(c_bool), allocatable :: mask(:)

if (present(bounds)) call require_shape(found, 'bounds', shape(bounds), [2])
if (present(known)) then
  call require_shape(found, 'known', shape(known), shape(start))
  call c_f_pointer(c_loc(known), nodes, [size(known, kind=c_size_t)])
  allocate (mask, source=logical(nodes, c_bool))
end if
if (found%code == seismisfit_ok) found = from_library(c_call(self%handle, terminated(name), &
  model_shape(shape(start)), c_loc(start), bounds, mask))
call report(found, stat, errmsg)
