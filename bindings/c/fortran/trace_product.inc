! The body of `hessian_product` for one trace of kind `sample`, as a gather of one.
class(seismisfit_misfit), intent(in) :: self
real(sample), intent(in) :: predicted(:), observed(:), direction(:)
real(c_double), intent(in) :: dt
real(sample), intent(out) :: product(:)
integer, intent(in), optional :: kind
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg
real(sample), allocatable :: column(:, :)

allocate (column(size(product), 1), source=0.0_sample)
call self%hessian_product(spread(predicted, 2, 1), spread(observed, 2, 1), &
  spread(direction, 2, 1), dt, column, kind, stat=stat, errmsg=errmsg)
product = column(:, 1)
