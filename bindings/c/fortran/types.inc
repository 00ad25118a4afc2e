! The types and generic names of the inverter, the reports, the checks and the joint misfit.

public :: seismisfit_meter_measure, seismisfit_check_gradient, seismisfit_measure_joint

!> An inversion whose loop you own. Create it, add its parameters and then its shots, start it, and
!> answer the steps that `next` opens. It stays usable after a call fails. Assignment copies only
!> the handle, so free one of the copies alone. seismisfit.h has the details of each call.
!>
!> A model has one to three dimensions with depth first, such as (nz, nx). A shot's data are
!> (time, receiver) or (time, receiver, component). Shots and stages are counted from 1.
type, public :: seismisfit_inverter
  type(c_ptr), private :: handle = c_null_ptr
  ! What the open step asks for. `next` sets these.
  integer, allocatable :: shots(:)
  integer :: stage = 0
  logical :: needs_gradient = .false., wants_illumination = .false.
contains
  procedure :: create => create_inverter, start => start_inverter, load => load_inverter
  procedure :: save => save_inverter, free => free_inverter, report => report_inverter
  procedure :: next => next_step, reject => reject_step, meter => step_meter, add_tally
  procedure :: check => begin_check, verdict => check_verdict, progress => progress_text
  generic :: add_parameter => add_parameter_f32, add_parameter_f64
  generic :: add_shot => add_shot_f32, add_shot_f64
  generic :: model => model_f32, model_f64
  generic :: step_model => step_model_f32, step_model_f64
  generic :: measure => measure_shot_f32, measure_shot_f64
  generic :: add_gradient => add_gradient_f32, add_gradient_f64
  generic :: add_penalty => add_penalty_f32, add_penalty_f64
  generic :: add_illumination => add_illumination_f32, add_illumination_f64
  procedure, private :: add_parameter_f32, add_parameter_f64, add_shot_f32, add_shot_f64
  procedure, private :: model_f32, model_f64, step_model_f32, step_model_f64
  procedure, private :: measure_shot_f32, measure_shot_f64, add_gradient_f32, add_gradient_f64
  procedure, private :: add_penalty_f32, add_penalty_f64
  procedure, private :: add_illumination_f32, add_illumination_f64
end type

!> What a run or a check found, as figures and texts with the names that seismisfit.h lists.
!> Assignment copies only the handle, so free one of the copies alone.
type, public :: seismisfit_report
  private
  type(c_ptr) :: handle = c_null_ptr
contains
  procedure :: figures => report_figures, text => report_text, free => free_report
end type

interface seismisfit_meter_measure
  module procedure meter_measure_f32, meter_measure_f64
end interface

interface seismisfit_check_gradient
  module procedure check_misfit_f32, check_misfit_f64, check_function_f32, check_function_f64
end interface

interface seismisfit_measure_joint
  module procedure joint_f32, joint_f64
end interface

! A misfit of the user's, for `seismisfit_check_gradient`.
abstract interface
  subroutine function_f32(predicted, value, adjoint_source)
    import
    real(c_float), intent(in) :: predicted(:)
    real(c_double), intent(out) :: value
    real(c_float), intent(out), optional :: adjoint_source(:)
  end subroutine

  subroutine function_f64(predicted, value, adjoint_source)
    import
    real(c_double), intent(in) :: predicted(:)
    real(c_double), intent(out) :: value
    real(c_double), intent(out), optional :: adjoint_source(:)
  end subroutine
end interface

!> Carries such a misfit through the library's `user` pointer.
type :: user_function
  procedure(function_f32), pointer, nopass :: f32 => null()
  procedure(function_f64), pointer, nopass :: f64 => null()
end type

type, bind(c) :: array_shape
  integer(c_size_t) :: axes, extents(3)
  logical(c_bool) :: is_column_major
end type
