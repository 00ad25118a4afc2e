! The body of `measure` for a gather of kind `sample`, through the C function `c_measure`.
class(seismisfit_misfit), intent(in) :: self
real(sample), intent(in) :: predicted(:, :), observed(:, :)
real(c_double), intent(in) :: dt
real(c_double), intent(out) :: value
real(sample), intent(out), optional :: adjoint_source(:, :)
integer, intent(in), optional :: time_dim, threads
real(sample), intent(in), optional :: window(:, :)
real(c_double), intent(in), optional :: weights(:), min_amplitude
real(c_double), intent(out), optional :: trace_values(:)
integer(c_int), intent(out), optional :: statuses(:)
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg
type(gather_settings) :: gather
type(outcome) :: found
integer :: traces(1)

call describe(gather, found, shape(predicted), dt, time_dim, min_amplitude, threads)
traces = int(gather%traces)
call require_shape(found, 'observed', shape(observed), shape(predicted))
if (present(adjoint_source)) &
  call require_shape(found, 'adjoint_source', shape(adjoint_source), shape(predicted))
if (present(window)) call require_shape(found, 'window', shape(window), shape(predicted))
if (present(weights)) call require_shape(found, 'weights', shape(weights), traces)
if (present(trace_values)) call require_shape(found, 'trace_values', shape(trace_values), traces)
if (present(statuses)) call require_shape(found, 'statuses', shape(statuses), traces)
if (found%code == seismisfit_ok) then
  found = from_library(c_measure(self%handle, gather, predicted, observed, window, weights, &
    value, adjoint_source, trace_values, statuses))
end if
call report(found, stat, errmsg)
