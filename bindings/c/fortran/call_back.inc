! Turns the library's call of a function of kind `sample` into the arguments of the user's.
type(c_ptr), value :: user, source
integer(c_size_t), value :: samples
real(sample), intent(in) :: predicted(samples)
real(c_double), intent(out) :: value
type(user_function), pointer :: given
real(sample), pointer :: adjoint_source(:)

code = 0
call c_f_pointer(user, given)
adjoint_source => null()
if (c_associated(source)) call c_f_pointer(source, adjoint_source, [samples])
