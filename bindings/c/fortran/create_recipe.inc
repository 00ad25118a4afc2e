! The body of a recipe's `create` for data of kind `sample`, through the C function `c_make`.
class(seismisfit_recipe), intent(inout) :: self
real(sample), intent(in) :: observed(:, :)
real(c_double), intent(in) :: dt
integer, intent(in), optional :: time_dim
real(c_double), intent(in), optional :: frequency
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg
type(gather_settings) :: gather
type(outcome) :: found
type(c_ptr) :: made
real(c_double) :: given

given = 0
if (present(frequency)) given = frequency
call describe(gather, found, shape(observed), dt, time_dim)
if (found%code == seismisfit_ok) found = from_library(c_make(gather, observed, given, made))
call report(found, stat, errmsg)
if (found%code == seismisfit_ok) call take_recipe(self, made)
