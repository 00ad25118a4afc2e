! The body of `hessian_product` for a gather of kind `sample`, through the C function `c_product`.
class(seismisfit_misfit), intent(in) :: self
real(sample), intent(in) :: predicted(:, :), observed(:, :), direction(:, :)
real(c_double), intent(in) :: dt
real(sample), intent(out) :: product(:, :)
integer, intent(in), optional :: kind, time_dim, threads
real(sample), intent(in), optional :: window(:, :)
real(c_double), intent(in), optional :: weights(:), min_amplitude
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg
type(gather_settings) :: gather
type(outcome) :: found
integer(c_int) :: chosen

chosen = seismisfit_hessian_exact
if (present(kind)) chosen = kind
call describe(gather, found, shape(predicted), dt, time_dim, min_amplitude, threads)
call require_shape(found, 'observed', shape(observed), shape(predicted))
call require_shape(found, 'direction', shape(direction), shape(predicted))
call require_shape(found, 'product', shape(product), shape(predicted))
if (present(window)) call require_shape(found, 'window', shape(window), shape(predicted))
if (present(weights)) call require_shape(found, 'weights', shape(weights), [int(gather%traces)])
if (found%code == seismisfit_ok) then
  found = from_library(c_product(self%handle, gather, predicted, observed, direction, window, &
    weights, chosen, product))
end if
call report(found, stat, errmsg)
