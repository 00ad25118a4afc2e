! What every form of `seismisfit_check_gradient` declares.
real(c_double), intent(in) :: dt
logical, intent(out) :: passed
type(seismisfit_report), intent(inout), optional :: report
real(c_double), intent(in), optional :: tolerance
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg
type(c_ptr) :: made
logical(c_bool) :: verdict
integer :: code
