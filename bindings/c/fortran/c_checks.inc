! The functions in seismisfit.h for reports, the gradient checker and the joint misfit.
interface
  integer(c_int) function c_report_figures(report, name, index, values, count) &
      bind(c, name='seismisfit_report_figures')
    import
    type(c_ptr), value :: report
    character(kind=c_char), intent(in) :: name(*)
    integer(c_size_t), value :: index
    type(c_ptr), intent(out) :: values
    integer(c_size_t), intent(out) :: count
  end function

  integer(c_int) function c_report_text(report, name, index, text) &
      bind(c, name='seismisfit_report_text')
    import
    type(c_ptr), value :: report
    character(kind=c_char), intent(in) :: name(*)
    integer(c_size_t), value :: index
    type(c_ptr), intent(out) :: text
  end function

  subroutine c_report_free(report) bind(c, name='seismisfit_report_free')
    import
    type(c_ptr), value :: report
  end subroutine
end interface

! Samples go by address, so that one interface serves both precisions.
abstract interface
  integer(c_int) function any_check_misfit(misfit, shape, predicted, observed, dt, tolerance, &
      passed, made) bind(c)
    import
    type(c_ptr), value :: misfit, predicted, observed
    type(array_shape), intent(in) :: shape
    real(c_double), value :: dt, tolerance
    logical(c_bool), intent(out) :: passed
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function any_check_function(callback, user, predicted, samples, dt, &
      tolerance, passed, made) bind(c)
    import
    type(c_funptr), value :: callback
    type(c_ptr), value :: user, predicted
    integer(c_size_t), value :: samples
    real(c_double), value :: dt, tolerance
    logical(c_bool), intent(out) :: passed
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function any_joint(diving, reflected, gather, background, full, observed, &
      diving_window, reflected_window, term_weights, weights, value, background_source, &
      full_source, trace_values, statuses) bind(c)
    import
    type(c_ptr), value :: diving, reflected, background, full, observed, diving_window, &
      reflected_window, background_source, full_source
    type(gather_settings), intent(in) :: gather
    real(c_double), intent(in), optional :: term_weights(*), weights(*)
    real(c_double), intent(out) :: value
    real(c_double), intent(out), optional :: trace_values(*)
    integer(c_int), intent(out), optional :: statuses(*)
  end function
end interface

procedure(any_check_misfit), bind(c, name='seismisfit_check_gradient_f32') :: c_check_misfit_f32
procedure(any_check_misfit), bind(c, name='seismisfit_check_gradient_f64') :: c_check_misfit_f64
procedure(any_check_function), bind(c, name='seismisfit_check_function_f32') :: c_check_function_f32
procedure(any_check_function), bind(c, name='seismisfit_check_function_f64') :: c_check_function_f64
procedure(any_joint), bind(c, name='seismisfit_measure_joint_f32') :: c_joint_f32
procedure(any_joint), bind(c, name='seismisfit_measure_joint_f64') :: c_joint_f64
