! Setting an inverter up, moving it from step to step, and looking at it.

!> Makes this an inverter for data whose samples are `dt` apart, with `options` such as
!> 'gradients=200'. `spacing` has one distance for all dimensions, or one for each.
subroutine create_inverter(self, spacing, dt, options, stat, errmsg)
  class(seismisfit_inverter), intent(inout) :: self
  real(c_double), intent(in) :: spacing(:), dt
  character(*), intent(in), optional :: options
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(outcome) :: found
  type(c_ptr) :: made

  found = from_library(c_inverter_create(spacing, size(spacing, kind=c_size_t), dt, &
    terminated(options), made))
  call become_inverter(self, made, found, stat, errmsg)
end subroutine

!> Adds a property to invert for, such as 'vp'. `bounds` are its least and its greatest value, and
!> `known` is true at the nodes that must not change.
subroutine add_parameter_f32(self, name, start, bounds, known, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_add_parameter_f32), pointer :: c_call => c_add_parameter_f32
  include 'add_parameter.inc'
end subroutine

subroutine add_parameter_f64(self, name, start, bounds, known, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_add_parameter_f64), pointer :: c_call => c_add_parameter_f64
  include 'add_parameter.inc'
end subroutine

!> Looks at the next shot. `source` and each column of `receivers` are (z), (x, z) or (x, y, z).
!> `weights` are (receiver) or (receiver, component), and a trace of weight 0 is never read.
subroutine add_shot_f32(self, source, receivers, observed, weights, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_add_shot_f32), pointer :: c_call => c_add_shot_f32
  include 'add_shot.inc'
end subroutine

subroutine add_shot_f64(self, source, receivers, observed, weights, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_add_shot_f64), pointer :: c_call => c_add_shot_f64
  include 'add_shot.inc'
end subroutine

!> Ends the setting up. The run chooses its own stages, unless it is given a `misfit` or a `recipe`.
!> It saves itself to the file `checkpoint` after each step, and goes on from there if that holds it.
subroutine start_inverter(self, misfit, recipe, checkpoint, stat, errmsg)
  class(seismisfit_inverter), intent(inout) :: self
  type(seismisfit_misfit), intent(in), optional :: misfit
  type(seismisfit_recipe), intent(in), optional :: recipe
  character(*), intent(in), optional :: checkpoint
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(outcome) :: found
  type(c_ptr) :: own_misfit, own_recipe

  call give_misfit(found, misfit, own_misfit)
  call give_recipe(found, recipe, own_recipe)
  if (found%code == seismisfit_ok) found = from_library(c_inverter_start(self%handle, own_misfit, &
    own_recipe, terminated(checkpoint)))
  call c_recipe_free(own_recipe)
  call report(found, stat, errmsg)
end subroutine

!> Makes this the run that was saved to `path`. Pass any `misfit` or `recipe` that it was started with.
subroutine load_inverter(self, path, misfit, recipe, stat, errmsg)
  class(seismisfit_inverter), intent(inout) :: self
  character(*), intent(in) :: path
  type(seismisfit_misfit), intent(in), optional :: misfit
  type(seismisfit_recipe), intent(in), optional :: recipe
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(outcome) :: found
  type(c_ptr) :: own_misfit, own_recipe, made

  call give_misfit(found, misfit, own_misfit)
  call give_recipe(found, recipe, own_recipe)
  if (found%code == seismisfit_ok) &
    found = from_library(c_inverter_load(terminated(path), own_misfit, own_recipe, made))
  call c_recipe_free(own_recipe)
  call become_inverter(self, made, found, stat, errmsg)
end subroutine

!> Writes the run as it was before the step that is open.
subroutine save_inverter(self, path, stat, errmsg)
  class(seismisfit_inverter), intent(in) :: self
  character(*), intent(in) :: path
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg

  call report(from_library(c_inverter_save(self%handle, terminated(path))), stat, errmsg)
end subroutine

!> Hands in the step that is open, if one is, and opens the next. It is false once the run or its
!> check has ended, and after an error. If a shot or a gradient is missing, the step stays open.
logical function next_step(self, stat, errmsg)
  class(seismisfit_inverter), intent(inout) :: self
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(outcome) :: found
  type(c_ptr) :: list
  integer(c_size_t), pointer :: shots(:)
  integer(c_size_t) :: count, stage
  logical(c_bool) :: needs, wants

  found = from_inverter(c_inverter_next(self%handle, list, count, needs))
  call report(found, stat, errmsg)
  next_step = .false.
  if (found%code /= seismisfit_ok) return
  call forget_step(self)
  allocate (self%shots(count))
  if (count == 0) return
  call c_f_pointer(list, shots, [count])
  call report(from_library(c_step_stage(self%handle, stage)))
  call report(from_library(c_step_wants_illumination(self%handle, wants)))
  self%shots(:) = int(shots) + 1
  self%stage = int(stage) + 1
  self%needs_gradient = needs
  self%wants_illumination = wants
  next_step = .true.
end function

!> Copies the last model that was accepted: the parameter called `name`, or else the first.
subroutine model_f32(self, model, name, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_model_f32), pointer :: c_call => c_model_f32
  include 'copy_model.inc'
end subroutine

subroutine model_f64(self, model, name, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_model_f64), pointer :: c_call => c_model_f64
  include 'copy_model.inc'
end subroutine

!> A line that says where the run stands.
function progress_text(self, stat, errmsg) result(text)
  class(seismisfit_inverter), intent(in) :: self
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  character(:), allocatable :: text
  type(outcome) :: found
  type(c_ptr) :: line

  found = from_library(c_inverter_progress(self%handle, line))
  call report(found, stat, errmsg)
  text = ''
  if (found%code == seismisfit_ok) call copy_text(line, text)
end function

!> Makes `report` that of what the run has done and found so far.
subroutine report_inverter(self, report, stat, errmsg)
  class(seismisfit_inverter), intent(in) :: self
  type(seismisfit_report), intent(inout) :: report
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(outcome) :: found
  type(c_ptr) :: made

  found = from_library(c_inverter_report(self%handle, made))
  call take_report(report, made, found, stat, errmsg)
end subroutine

!> Begins a test of your solver's gradient. Until `next` is false, it opens the steps of the test.
!> The run then goes on where it was.
subroutine begin_check(self, stat, errmsg)
  class(seismisfit_inverter), intent(inout) :: self
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg

  call report(from_library(c_inverter_check(self%handle)), stat, errmsg)
  call forget_step(self)
end subroutine

!> Whether the last check found the gradient right. The summary of `report` names the mistake.
subroutine check_verdict(self, passed, report, stat, errmsg)
  class(seismisfit_inverter), intent(in) :: self
  logical, intent(out) :: passed
  type(seismisfit_report), intent(inout), optional :: report
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(c_ptr) :: made
  logical(c_bool) :: verdict
  integer :: code

  code = c_inverter_verdict(self%handle, verdict, made)
  call take_verdict(code, verdict, made, passed, report, stat, errmsg)
end subroutine

!> Frees the inverter. It may be freed again, or created anew.
subroutine free_inverter(self)
  class(seismisfit_inverter), intent(inout) :: self

  call c_inverter_free(self%handle)
  self%handle = c_null_ptr
  call forget_step(self)
end subroutine

subroutine forget_step(self)
  class(seismisfit_inverter), intent(inout) :: self

  if (allocated(self%shots)) deallocate (self%shots)
  self%stage = 0
  self%needs_gradient = .false.
  self%wants_illumination = .false.
end subroutine

!> Swaps the inverter for the one that a call made. After an error, it stays as it was.
subroutine become_inverter(self, made, found, stat, errmsg)
  class(seismisfit_inverter), intent(inout) :: self
  type(c_ptr), intent(in) :: made
  type(outcome), intent(in) :: found
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg

  call report(found, stat, errmsg)
  if (found%code /= seismisfit_ok) return
  call self%free()
  self%handle = made
end subroutine

!> The library reads a null handle as no misfit, so one that was never created must be refused here.
subroutine give_misfit(found, misfit, handle)
  type(outcome), intent(inout) :: found
  type(seismisfit_misfit), intent(in), optional :: misfit
  type(c_ptr), intent(out) :: handle

  handle = c_null_ptr
  if (.not. present(misfit)) return
  handle = misfit%handle
  if (.not. c_associated(handle)) found = outcome(seismisfit_error_pointer, 'misfit was not created')
end subroutine

!> The library's recipe for the stages as they now stand, which a user may have changed.
subroutine give_recipe(found, recipe, made)
  type(outcome), intent(inout) :: found
  type(seismisfit_recipe), intent(in), optional :: recipe
  type(c_ptr), intent(out) :: made
  type(stage_settings), allocatable :: stages(:)
  type(c_ptr), allocatable :: misfits(:)
  integer :: k

  made = c_null_ptr
  if (.not. present(recipe) .or. found%code /= seismisfit_ok) return
  if (.not. allocated(recipe%stages)) then
    found = outcome(seismisfit_error_pointer, 'recipe was not created')
  else if (any(recipe%stages%iterations < 0)) then
    found = outcome(seismisfit_error_argument, 'iterations must not be negative')
  else
    allocate (stages(size(recipe%stages)), misfits(size(recipe%stages)))
    do k = 1, size(stages)
      associate (stage => recipe%stages(lbound(recipe%stages, 1) + k - 1))
        stages(k) = stage_settings(stage%iterations, stage%smoothing, stage%model_smoothing, &
          stage%preconditioner, logical(stage%is_wide, c_bool))
        misfits(k) = stage%misfit%handle
      end associate
    end do
    found = from_library(c_recipe_from_stages(stages, misfits, size(stages, kind=c_size_t), &
      recipe%frequency, made))
  end if
end subroutine

!> As `from_library`, with the shot that a message names counted from 1.
type(outcome) function from_inverter(code) result(found)
  integer(c_int), intent(in) :: code
  character(20) :: number
  integer(c_int64_t) :: shot
  integer :: first, last

  found = from_library(code)
  if (code == seismisfit_ok .or. code == seismisfit_error_file) return
  first = index(found%message, 'shot ') + len('shot ')
  last = first + verify(found%message(first:) // ' ', '0123456789') - 2
  if (index(found%message, 'shot ') == 0 .or. last < first) return
  read (found%message(first:last), *) shot
  write (number, '(i0)') shot + 1
  found%message = found%message(:first - 1) // trim(number) // found%message(last + 1:)
end function

!> Text for the library, to which an empty one is none.
function terminated(text)
  character(*), intent(in), optional :: text
  character(:), allocatable :: terminated

  terminated = c_null_char
  if (present(text)) terminated = trim(text) // c_null_char
end function

!> A model keeps the order of its axes, because depth is first in both languages.
type(array_shape) function model_shape(extents)
  integer, intent(in) :: extents(:)

  model_shape = array_shape(size(extents), reshape(extents, [3], pad=[0]), .true.)
end function

!> Data have time last in the library, which is the same memory as time first here.
type(array_shape) function data_shape(extents)
  integer, intent(in) :: extents(:)

  data_shape = model_shape(extents(size(extents):1:-1))
  data_shape%is_column_major = .false.
end function
