! The body of `seismisfit_meter_measure` for data of kind `sample`, through the C function `c_call`.
integer(c_int8_t), intent(in) :: meter(:)
integer(c_int8_t), allocatable, intent(out) :: tally(:)
type(seismisfit_misfit), intent(in), optional :: misfit
type(c_ptr) :: handle, made
integer(c_size_t) :: count
include 'shot_arrays.inc'
call give_misfit(found, misfit, handle)
if (found%code == seismisfit_ok) found = from_inverter(c_call(meter, size(meter, kind=c_size_t), &
  handle, data_shape(shape(observed)), c_loc(predicted), c_loc(observed), source, made, count))
if (found%code == seismisfit_ok) call take_bytes(made, count, tally)
call report(found, stat, errmsg)
