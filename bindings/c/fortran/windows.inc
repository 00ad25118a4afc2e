! Choosing, rejecting and weighting windows and stations. seismisfit.h has the details of each.

!> How well a pair fits, in `window` if there is one. `max_lag` limits the search for the shift.
subroutine seismisfit_window_fit(predicted, observed, dt, fit, window, max_lag, stat, errmsg)
  real(c_double), intent(in) :: predicted(:), observed(:), dt
  type(seismisfit_fit), intent(out) :: fit
  type(seismisfit_window), intent(in), optional :: window
  real(c_double), intent(in), optional :: max_lag
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(outcome) :: found

  call require_shape(found, 'observed', shape(observed), shape(predicted))
  if (found%code == seismisfit_ok) found = from_library(c_window_fit(predicted, observed, &
    size(predicted, kind=c_size_t), dt, window, value_or_zero(max_lag), fit))
  call report(found, stat, errmsg)
end subroutine

!> A weight for each window, from the error in `quantity`, by default the traveltime.
subroutine seismisfit_weight_by_error(predicted, observed, dt, windows, min_error, weights, &
    quantity, stat, errmsg)
  real(c_double), intent(in) :: predicted(:), observed(:), dt, min_error
  type(seismisfit_window), intent(in) :: windows(:)
  real(c_double), allocatable, intent(out) :: weights(:)
  integer, intent(in), optional :: quantity
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(outcome) :: found

  allocate (weights(size(windows)))
  call require_shape(found, 'observed', shape(observed), shape(predicted))
  if (found%code == seismisfit_ok) found = from_library(c_weight_by_error(predicted, observed, &
    size(predicted, kind=c_size_t), dt, windows, size(windows, kind=c_size_t), min_error, &
    int(count_or_zero(quantity), c_int), weights))
  call report(found, stat, errmsg)
end subroutine

!> For each window `seismisfit_accepted`, or why it fails `limits` such as 'max_shift=5'.
subroutine seismisfit_reject_windows(predicted, observed, dt, windows, limits, verdicts, stat, errmsg)
  real(c_double), intent(in) :: predicted(:), observed(:), dt
  type(seismisfit_window), intent(in) :: windows(:)
  character(*), intent(in) :: limits
  integer(c_int), allocatable, intent(out) :: verdicts(:)
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(outcome) :: found

  allocate (verdicts(size(windows)))
  call require_shape(found, 'observed', shape(observed), shape(predicted))
  if (found%code == seismisfit_ok) found = from_library(c_reject_windows(predicted, observed, &
    size(predicted, kind=c_size_t), dt, windows, size(windows, kind=c_size_t), &
    limits // c_null_char, verdicts))
  call report(found, stat, errmsg)
end subroutine

!> Chooses windows, with `options` such as 'min_period=50 start=300'. There may be none.
subroutine seismisfit_select_windows(predicted, observed, dt, options, windows, stat, errmsg)
  real(c_double), intent(in) :: predicted(:), observed(:), dt
  character(*), intent(in) :: options
  type(seismisfit_window), allocatable, intent(out) :: windows(:)
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(seismisfit_window), allocatable :: room(:)
  type(outcome) :: found
  integer(c_size_t) :: count

  allocate (room(size(predicted)))
  count = 0
  call require_shape(found, 'observed', shape(observed), shape(predicted))
  if (found%code == seismisfit_ok) found = from_library(c_select_windows(predicted, observed, &
    size(predicted, kind=c_size_t), dt, options // c_null_char, room, size(room, kind=c_size_t), count))
  allocate (windows, source=room(:count))
  call report(found, stat, errmsg)
end subroutine

!> A weight for each station, which is lower where they are dense. Everything is in degrees.
subroutine seismisfit_station_weights(latitudes, longitudes, weights, reference_distance, stat, errmsg)
  real(c_double), intent(in) :: latitudes(:), longitudes(:)
  real(c_double), allocatable, intent(out) :: weights(:)
  real(c_double), intent(in), optional :: reference_distance
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(outcome) :: found

  allocate (weights(size(latitudes)))
  call require_shape(found, 'longitudes', shape(longitudes), shape(latitudes))
  if (found%code == seismisfit_ok) found = from_library(c_station_weights(latitudes, longitudes, &
    size(latitudes, kind=c_size_t), value_or_zero(reference_distance), weights))
  call report(found, stat, errmsg)
end subroutine

real(c_double) function value_or_zero(value)
  real(c_double), intent(in), optional :: value

  value_or_zero = 0
  if (present(value)) value_or_zero = value
end function
