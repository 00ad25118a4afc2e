! Reading a report.

!> The figures called `name`, of this `shot` if they are a shot's. NaN stands for what was not
!> measured. The shots, components and receivers of bad traces are counted from 1.
function report_figures(self, name, shot, stat, errmsg) result(figures)
  class(seismisfit_report), intent(in) :: self
  character(*), intent(in) :: name
  integer, intent(in), optional :: shot
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  real(c_double), allocatable :: figures(:)
  real(c_double), pointer :: values(:)
  type(outcome) :: found
  type(c_ptr) :: list
  integer(c_size_t) :: count

  if (present(shot)) call require_shot(found, shot)
  if (found%code == seismisfit_ok) found = from_library(c_report_figures(self%handle, &
    terminated(name), max(count_or_zero(shot) - 1, 0_c_size_t), list, count))
  call report(found, stat, errmsg)
  if (found%code /= seismisfit_ok) count = 0
  allocate (figures(count))
  if (count == 0) return
  call c_f_pointer(list, values, [count])
  figures(:) = values
  if (name == 'bad_shot' .or. name == 'bad_component' .or. name == 'bad_receiver') figures(:) = values + 1
end function

!> Text `number` among those called `name`, by default the first. It is empty if there is none.
function report_text(self, name, number, stat, errmsg) result(text)
  class(seismisfit_report), intent(in) :: self
  character(*), intent(in) :: name
  integer, intent(in), optional :: number
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  character(:), allocatable :: text
  type(outcome) :: found
  type(c_ptr) :: letters
  integer(c_size_t) :: at

  at = 0
  if (present(number)) at = number - 1_c_size_t
  found = from_library(c_report_text(self%handle, terminated(name), at, letters))
  call report(found, stat, errmsg)
  text = ''
  if (found%code /= seismisfit_ok) return
  if (c_associated(letters)) call copy_text(letters, text)
end function

!> Frees the report. It may be freed again, or filled anew.
subroutine free_report(self)
  class(seismisfit_report), intent(inout) :: self

  call c_report_free(self%handle)
  self%handle = c_null_ptr
end subroutine

!> Swaps the report, if one is wanted, for the one that a call made. After an error, it stays as it was.
subroutine take_report(self, made, found, stat, errmsg)
  type(seismisfit_report), intent(inout), optional :: self
  type(c_ptr), intent(in) :: made
  type(outcome), intent(in) :: found
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg

  call report(found, stat, errmsg)
  if (found%code /= seismisfit_ok) return
  if (present(self)) then
    call self%free()
    self%handle = made
  else
    call c_report_free(made)
  end if
end subroutine

!> Gives the user what a check found. One that ends in an error has not passed.
subroutine take_verdict(code, verdict, made, passed, report, stat, errmsg)
  integer(c_int), intent(in) :: code
  logical(c_bool), intent(in) :: verdict
  type(c_ptr), intent(in) :: made
  logical, intent(out) :: passed
  type(seismisfit_report), intent(inout), optional :: report
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg

  passed = .false.
  if (code == seismisfit_ok) passed = verdict
  call take_report(report, made, from_library(code), stat, errmsg)
end subroutine
