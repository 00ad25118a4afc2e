! The body of `measure` for one trace of kind `sample`, through the C function `c_measure`.
class(seismisfit_misfit), intent(in) :: self
real(sample), intent(in) :: predicted(:), observed(:)
real(c_double), intent(in) :: dt
real(c_double), intent(out) :: value
real(sample), intent(out), optional :: adjoint_source(:)
integer(c_int), intent(out), optional :: status
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg
type(outcome) :: found

call require_shape(found, 'observed', shape(observed), shape(predicted))
if (present(adjoint_source)) &
  call require_shape(found, 'adjoint_source', shape(adjoint_source), shape(predicted))
if (found%code == seismisfit_ok) then
  found = from_library(c_measure(self%handle, predicted, observed, &
    size(predicted, kind=c_size_t), dt, value, adjoint_source, status))
end if
call report(found, stat, errmsg)
