! The inverter's functions in seismisfit.h.
interface
  integer(c_int) function c_inverter_create(spacing, count, dt, options, made) &
      bind(c, name='seismisfit_inverter_create')
    import
    real(c_double), intent(in) :: spacing(*)
    integer(c_size_t), value :: count
    real(c_double), value :: dt
    character(kind=c_char), intent(in) :: options(*)
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_inverter_start(run, misfit, recipe, checkpoint) &
      bind(c, name='seismisfit_inverter_start')
    import
    type(c_ptr), value :: run, misfit, recipe
    character(kind=c_char), intent(in) :: checkpoint(*)
  end function

  integer(c_int) function c_inverter_load(path, misfit, recipe, made) &
      bind(c, name='seismisfit_inverter_load')
    import
    character(kind=c_char), intent(in) :: path(*)
    type(c_ptr), value :: misfit, recipe
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_inverter_save(run, path) bind(c, name='seismisfit_inverter_save')
    import
    type(c_ptr), value :: run
    character(kind=c_char), intent(in) :: path(*)
  end function

  integer(c_int) function c_inverter_next(run, shots, count, needs_gradient) &
      bind(c, name='seismisfit_inverter_next')
    import
    type(c_ptr), value :: run
    type(c_ptr), intent(out) :: shots
    integer(c_size_t), intent(out) :: count
    logical(c_bool), intent(out) :: needs_gradient
  end function

  integer(c_int) function c_inverter_progress(run, text) &
      bind(c, name='seismisfit_inverter_progress')
    import
    type(c_ptr), value :: run
    type(c_ptr), intent(out) :: text
  end function

  integer(c_int) function c_inverter_report(run, made) bind(c, name='seismisfit_inverter_report')
    import
    type(c_ptr), value :: run
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_inverter_check(run) bind(c, name='seismisfit_inverter_check')
    import
    type(c_ptr), value :: run
  end function

  integer(c_int) function c_inverter_verdict(run, passed, made) &
      bind(c, name='seismisfit_inverter_verdict')
    import
    type(c_ptr), value :: run
    logical(c_bool), intent(out) :: passed
    type(c_ptr), intent(out) :: made
  end function

  subroutine c_inverter_free(run) bind(c, name='seismisfit_inverter_free')
    import
    type(c_ptr), value :: run
  end subroutine

  integer(c_int) function c_recipe_from_stages(stages, misfits, count, frequency, made) &
      bind(c, name='seismisfit_recipe_from_stages')
    import
    type(stage_settings), intent(in) :: stages(*)
    type(c_ptr), intent(in) :: misfits(*)
    integer(c_size_t), value :: count
    real(c_double), value :: frequency
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_step_stage(run, stage) bind(c, name='seismisfit_step_stage')
    import
    type(c_ptr), value :: run
    integer(c_size_t), intent(out) :: stage
  end function

  integer(c_int) function c_step_wants_illumination(run, wants) &
      bind(c, name='seismisfit_step_wants_illumination')
    import
    type(c_ptr), value :: run
    logical(c_bool), intent(out) :: wants
  end function

  integer(c_int) function c_step_reject(run) bind(c, name='seismisfit_step_reject')
    import
    type(c_ptr), value :: run
  end function

  integer(c_int) function c_step_meter(run, shot, meter, size) &
      bind(c, name='seismisfit_step_meter')
    import
    type(c_ptr), value :: run
    integer(c_size_t), value :: shot
    type(c_ptr), intent(out) :: meter
    integer(c_size_t), intent(out) :: size
  end function

  integer(c_int) function c_step_add_tally(run, tally, size) &
      bind(c, name='seismisfit_step_add_tally')
    import
    type(c_ptr), value :: run
    integer(c_int8_t), intent(in) :: tally(*)
    integer(c_size_t), value :: size
  end function

  subroutine c_bytes_free(bytes, size) bind(c, name='seismisfit_bytes_free')
    import
    type(c_ptr), value :: bytes
    integer(c_size_t), value :: size
  end subroutine
end interface

! Samples go by address, so that one interface serves both precisions.
abstract interface
  integer(c_int) function any_parameter(run, name, shape, start, bounds, known) bind(c)
    import
    type(c_ptr), value :: run, start
    character(kind=c_char), intent(in) :: name(*)
    type(array_shape), intent(in) :: shape
    real(c_double), intent(in), optional :: bounds(*)
    logical(c_bool), intent(in), optional :: known(*)
  end function

  integer(c_int) function any_shot(run, coordinates, source, receivers, shape, observed, &
      weights) bind(c)
    import
    type(c_ptr), value :: run, observed
    integer(c_size_t), value :: coordinates
    real(c_double), intent(in) :: source(*), receivers(*)
    type(array_shape), intent(in) :: shape
    real(c_double), intent(in), optional :: weights(*)
  end function

  integer(c_int) function any_field(run, name, shape, field) bind(c)
    import
    type(c_ptr), value :: run, field
    character(kind=c_char), intent(in) :: name(*)
    type(array_shape), intent(in) :: shape
  end function

  integer(c_int) function any_penalty(run, name, value, shape, gradient) bind(c)
    import
    type(c_ptr), value :: run, gradient
    character(kind=c_char), intent(in) :: name(*)
    real(c_double), value :: value
    type(array_shape), intent(in) :: shape
  end function

  integer(c_int) function any_light(run, shape, light) bind(c)
    import
    type(c_ptr), value :: run, light
    type(array_shape), intent(in) :: shape
  end function

  integer(c_int) function any_measure(run, shot, shape, predicted, observed, source) bind(c)
    import
    type(c_ptr), value :: run, predicted, observed, source
    integer(c_size_t), value :: shot
    type(array_shape), intent(in) :: shape
  end function

  integer(c_int) function any_meter(meter, meter_size, misfit, shape, predicted, observed, &
      source, tally, tally_size) bind(c)
    import
    integer(c_int8_t), intent(in) :: meter(*)
    integer(c_size_t), value :: meter_size
    type(c_ptr), value :: misfit, predicted, observed, source
    type(array_shape), intent(in) :: shape
    type(c_ptr), intent(out) :: tally
    integer(c_size_t), intent(out) :: tally_size
  end function
end interface

procedure(any_parameter), bind(c, name='seismisfit_inverter_add_parameter_f32') :: &
  c_add_parameter_f32
procedure(any_parameter), bind(c, name='seismisfit_inverter_add_parameter_f64') :: &
  c_add_parameter_f64
procedure(any_shot), bind(c, name='seismisfit_inverter_add_shot_f32') :: c_add_shot_f32
procedure(any_shot), bind(c, name='seismisfit_inverter_add_shot_f64') :: c_add_shot_f64
procedure(any_field), bind(c, name='seismisfit_inverter_model_f32') :: c_model_f32
procedure(any_field), bind(c, name='seismisfit_inverter_model_f64') :: c_model_f64
procedure(any_field), bind(c, name='seismisfit_step_model_f32') :: c_step_model_f32
procedure(any_field), bind(c, name='seismisfit_step_model_f64') :: c_step_model_f64
procedure(any_field), bind(c, name='seismisfit_step_add_gradient_f32') :: c_add_gradient_f32
procedure(any_field), bind(c, name='seismisfit_step_add_gradient_f64') :: c_add_gradient_f64
procedure(any_penalty), bind(c, name='seismisfit_step_add_penalty_f32') :: c_add_penalty_f32
procedure(any_penalty), bind(c, name='seismisfit_step_add_penalty_f64') :: c_add_penalty_f64
procedure(any_light), bind(c, name='seismisfit_step_add_illumination_f32') :: c_add_illumination_f32
procedure(any_light), bind(c, name='seismisfit_step_add_illumination_f64') :: c_add_illumination_f64
procedure(any_measure), bind(c, name='seismisfit_step_measure_f32') :: c_measure_shot_f32
procedure(any_measure), bind(c, name='seismisfit_step_measure_f64') :: c_measure_shot_f64
procedure(any_meter), bind(c, name='seismisfit_meter_measure_f32') :: c_meter_measure_f32
procedure(any_meter), bind(c, name='seismisfit_meter_measure_f64') :: c_meter_measure_f64
