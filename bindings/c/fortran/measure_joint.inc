! The body of `seismisfit_measure_joint` for data of kind `sample`, through the C function `c_call`.
type(seismisfit_misfit), intent(in) :: diving, reflected
real(sample), intent(in), contiguous, target :: background(:, :), full(:, :), observed(:, :)
real(sample), intent(in), contiguous, target :: diving_window(:, :), reflected_window(:, :)
real(c_double), intent(in) :: dt
real(c_double), intent(out) :: value
real(sample), intent(out), contiguous, target, optional :: background_source(:, :), full_source(:, :)
real(c_double), intent(in), optional :: term_weights(:), weights(:), min_amplitude
integer, intent(in), optional :: time_dim, threads
real(c_double), intent(out), optional :: trace_values(:, :)
integer(c_int), intent(out), optional :: statuses(:, :)
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg
type(gather_settings) :: gather
type(outcome) :: found
type(c_ptr) :: sources(2)
integer :: traces

call describe(gather, found, shape(observed), dt, time_dim, min_amplitude, threads)
traces = int(gather%traces)
sources = c_null_ptr
call require_shape(found, 'background', shape(background), shape(observed))
call require_shape(found, 'full', shape(full), shape(observed))
call require_shape(found, 'diving_window', shape(diving_window), shape(observed))
call require_shape(found, 'reflected_window', shape(reflected_window), shape(observed))
if (present(background_source)) then
  call require_shape(found, 'background_source', shape(background_source), shape(observed))
  sources(1) = c_loc(background_source)
end if
if (present(full_source)) then
  call require_shape(found, 'full_source', shape(full_source), shape(observed))
  sources(2) = c_loc(full_source)
end if
if (present(term_weights)) call require_shape(found, 'term_weights', shape(term_weights), [2])
if (present(weights)) call require_shape(found, 'weights', shape(weights), [traces])
if (present(trace_values)) call require_shape(found, 'trace_values', shape(trace_values), [traces, 2])
if (present(statuses)) call require_shape(found, 'statuses', shape(statuses), [traces, 2])
if (found%code == seismisfit_ok) found = from_library(c_call(diving%handle, reflected%handle, &
  gather, c_loc(background), c_loc(full), c_loc(observed), c_loc(diving_window), &
  c_loc(reflected_window), term_weights, weights, value, sources(1), sources(2), trace_values, statuses))
call report(found, stat, errmsg)
