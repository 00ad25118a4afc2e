! Answering the step that is open.

!> Copies the model to simulate: the parameter called `name`, or else the first.
subroutine step_model_f32(self, model, name, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_step_model_f32), pointer :: c_call => c_step_model_f32
  include 'copy_model.inc'
end subroutine

subroutine step_model_f64(self, model, name, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_step_model_f64), pointer :: c_call => c_step_model_f64
  include 'copy_model.inc'
end subroutine

!> Measures one of the step's `shots`, in any order and from any thread. If the step needs a
!> gradient, `adjoint_source` receives the source; if not, it is optional and is left alone.
subroutine measure_shot_f32(self, shot, predicted, observed, adjoint_source, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_measure_shot_f32), pointer :: c_call => c_measure_shot_f32
  include 'measure_shot.inc'
end subroutine

subroutine measure_shot_f64(self, shot, predicted, observed, adjoint_source, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_measure_shot_f64), pointer :: c_call => c_measure_shot_f64
  include 'measure_shot.inc'
end subroutine

!> Adds the gradient of one shot or of several, which is sum(source * d(predicted)/d(model)) * dt.
!> `name` is needed if there are several parameters.
subroutine add_gradient_f32(self, gradient, name, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_add_gradient_f32), pointer :: c_call => c_add_gradient_f32
  include 'add_gradient.inc'
end subroutine

subroutine add_gradient_f64(self, gradient, name, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_add_gradient_f64), pointer :: c_call => c_add_gradient_f64
  include 'add_gradient.inc'
end subroutine

!> Adds a penalty of yours to the stage's value, once in each step that needs a gradient.
subroutine add_penalty_f32(self, value, gradient, name, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_add_penalty_f32), pointer :: c_call => c_add_penalty_f32
  include 'add_penalty.inc'
end subroutine

subroutine add_penalty_f64(self, value, gradient, name, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_add_penalty_f64), pointer :: c_call => c_add_penalty_f64
  include 'add_penalty.inc'
end subroutine

!> Adds the diagonal pseudo-Hessian of one shot or of several, at any scale. A run needs none.
subroutine add_illumination_f32(self, light, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_add_illumination_f32), pointer :: c_call => c_add_illumination_f32
  include 'add_illumination.inc'
end subroutine

subroutine add_illumination_f64(self, light, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_add_illumination_f64), pointer :: c_call => c_add_illumination_f64
  include 'add_illumination.inc'
end subroutine

!> Says that the solver cannot run this step's model. The next step is shorter.
subroutine reject_step(self, stat, errmsg)
  class(seismisfit_inverter), intent(in) :: self
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg

  call report(from_library(c_step_reject(self%handle)), stat, errmsg)
end subroutine

!> Bytes with which `seismisfit_meter_measure` measures one of the step's shots in another process.
subroutine step_meter(self, shot, meter, stat, errmsg)
  class(seismisfit_inverter), intent(in) :: self
  integer, intent(in) :: shot
  integer(c_int8_t), allocatable, intent(out) :: meter(:)
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg
  type(outcome) :: found
  type(c_ptr) :: made
  integer(c_size_t) :: count

  call require_shot(found, shot)
  if (found%code == seismisfit_ok) &
    found = from_inverter(c_step_meter(self%handle, shot - 1_c_size_t, made, count))
  if (found%code == seismisfit_ok) call take_bytes(made, count, meter)
  call report(found, stat, errmsg)
end subroutine

!> As an inverter's `measure`, with a `meter` in its place. Send `tally` back to its `add_tally`. If
!> the run was started with a misfit or a recipe, pass the `misfit` of the step's stage.
subroutine meter_measure_f32(meter, predicted, observed, tally, adjoint_source, misfit, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_meter_measure_f32), pointer :: c_call => c_meter_measure_f32
  include 'meter_measure.inc'
end subroutine

subroutine meter_measure_f64(meter, predicted, observed, tally, adjoint_source, misfit, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_meter_measure_f64), pointer :: c_call => c_meter_measure_f64
  include 'meter_measure.inc'
end subroutine

!> Takes what a meter found, which counts as measuring its shot.
subroutine add_tally(self, tally, stat, errmsg)
  class(seismisfit_inverter), intent(in) :: self
  integer(c_int8_t), intent(in) :: tally(:)
  integer, intent(out), optional :: stat
  character(*), intent(inout), optional :: errmsg

  call report(from_inverter(c_step_add_tally(self%handle, tally, size(tally, kind=c_size_t))), &
    stat, errmsg)
end subroutine

subroutine require_shot(found, shot)
  type(outcome), intent(inout) :: found
  integer, intent(in) :: shot

  if (shot < 1) found = outcome(seismisfit_error_argument, 'shots are counted from 1')
end subroutine

!> Copies the library's bytes, and frees them.
subroutine take_bytes(made, count, copy)
  type(c_ptr), intent(in) :: made
  integer(c_size_t), intent(in) :: count
  integer(c_int8_t), allocatable, intent(out) :: copy(:)
  integer(c_int8_t), pointer :: bytes(:)

  call c_f_pointer(made, bytes, [count])
  allocate (copy, source=bytes)
  call c_bytes_free(made, count)
end subroutine
