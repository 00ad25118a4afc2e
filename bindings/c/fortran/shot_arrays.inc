! Declares and checks the arrays of a shot that is measured, and finds the address of its `source`.
real(sample), intent(in), contiguous, target :: predicted(..), observed(..)
real(sample), intent(inout), contiguous, target, optional :: adjoint_source(..)
integer, intent(out), optional :: stat
character(*), intent(inout), optional :: errmsg
type(outcome) :: found
type(c_ptr) :: source

source = c_null_ptr
call require_shape(found, 'predicted', shape(predicted), shape(observed))
if (present(adjoint_source)) then
  call require_shape(found, 'adjoint_source', shape(adjoint_source), shape(observed))
  source = c_loc(adjoint_source)
end if
