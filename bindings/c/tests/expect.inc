! What the tests in Fortran assert. `refused` reads the program's `stat` and `message`.

subroutine require(holds, what)
  logical, intent(in) :: holds
  character(*), intent(in) :: what
  if (.not. holds) error stop what
end subroutine

subroutine refused(code, cause)
  integer, intent(in) :: code
  character(*), intent(in) :: cause
  call require(stat == code .and. index(message, cause) > 0, cause // ', not: ' // trim(message))
end subroutine
