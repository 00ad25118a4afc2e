! The functions of seismisfit.h that the module calls.
interface
  integer(c_int) function c_create(name, options, made) bind(c, name='seismisfit_create')
    import
    character(kind=c_char), intent(in) :: name(*), options(*)
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_windowed(misfit, windows, count, made) &
      bind(c, name='seismisfit_windowed')
    import
    type(c_ptr), value :: misfit
    type(seismisfit_window), intent(in) :: windows(*)
    integer(c_size_t), value :: count
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_bandpassed(misfit, low, high, order, made) &
      bind(c, name='seismisfit_bandpassed')
    import
    type(c_ptr), value :: misfit
    real(c_double), value :: low, high
    integer(c_size_t), value :: order
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_normalized(misfit, made) bind(c, name='seismisfit_normalized')
    import
    type(c_ptr), value :: misfit
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_onset_gained(misfit, period, level, made) &
      bind(c, name='seismisfit_onset_gained')
    import
    type(c_ptr), value :: misfit
    real(c_double), value :: period, level
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_weighted_sum(terms, weights, count, made) &
      bind(c, name='seismisfit_weighted_sum')
    import
    type(c_ptr), intent(in) :: terms(*)
    real(c_double), intent(in) :: weights(*)
    integer(c_size_t), value :: count
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_is_exact_gradient(misfit, exact) &
      bind(c, name='seismisfit_is_exact_gradient')
    import
    type(c_ptr), value :: misfit
    logical(c_bool), intent(out) :: exact
  end function

  subroutine c_free(misfit) bind(c, name='seismisfit_free')
    import
    type(c_ptr), value :: misfit
  end subroutine

  integer(c_int) function c_trace_f32(misfit, predicted, observed, samples, dt, value, source, &
      status) bind(c, name='seismisfit_measure_f32')
    import
    type(c_ptr), value :: misfit
    real(c_float), intent(in) :: predicted(*), observed(*)
    integer(c_size_t), value :: samples
    real(c_double), value :: dt
    real(c_double), intent(out) :: value
    real(c_float), intent(out), optional :: source(*)
    integer(c_int), intent(out), optional :: status
  end function

  integer(c_int) function c_trace_f64(misfit, predicted, observed, samples, dt, value, source, &
      status) bind(c, name='seismisfit_measure_f64')
    import
    type(c_ptr), value :: misfit
    real(c_double), intent(in) :: predicted(*), observed(*)
    integer(c_size_t), value :: samples
    real(c_double), value :: dt
    real(c_double), intent(out) :: value
    real(c_double), intent(out), optional :: source(*)
    integer(c_int), intent(out), optional :: status
  end function

  integer(c_int) function c_gather_f32(misfit, gather, predicted, observed, window, weights, &
      value, source, trace_values, statuses) bind(c, name='seismisfit_measure_gather_f32')
    import
    type(c_ptr), value :: misfit
    type(gather_settings), intent(in) :: gather
    real(c_float), intent(in) :: predicted(*), observed(*)
    real(c_float), intent(in), optional :: window(*)
    real(c_double), intent(in), optional :: weights(*)
    real(c_double), intent(out) :: value
    real(c_float), intent(out), optional :: source(*)
    real(c_double), intent(out), optional :: trace_values(*)
    integer(c_int), intent(out), optional :: statuses(*)
  end function

  integer(c_int) function c_gather_f64(misfit, gather, predicted, observed, window, weights, &
      value, source, trace_values, statuses) bind(c, name='seismisfit_measure_gather_f64')
    import
    type(c_ptr), value :: misfit
    type(gather_settings), intent(in) :: gather
    real(c_double), intent(in) :: predicted(*), observed(*)
    real(c_double), intent(in), optional :: window(*), weights(*)
    real(c_double), intent(out) :: value
    real(c_double), intent(out), optional :: source(*), trace_values(*)
    integer(c_int), intent(out), optional :: statuses(*)
  end function

  integer(c_int) function c_product_f32(misfit, gather, predicted, observed, direction, window, &
      weights, kind, product) bind(c, name='seismisfit_hessian_product_gather_f32')
    import
    type(c_ptr), value :: misfit
    type(gather_settings), intent(in) :: gather
    real(c_float), intent(in) :: predicted(*), observed(*), direction(*)
    real(c_float), intent(in), optional :: window(*)
    real(c_double), intent(in), optional :: weights(*)
    integer(c_int), value :: kind
    real(c_float), intent(out) :: product(*)
  end function

  integer(c_int) function c_product_f64(misfit, gather, predicted, observed, direction, window, &
      weights, kind, product) bind(c, name='seismisfit_hessian_product_gather_f64')
    import
    type(c_ptr), value :: misfit
    type(gather_settings), intent(in) :: gather
    real(c_double), intent(in) :: predicted(*), observed(*), direction(*)
    real(c_double), intent(in), optional :: window(*)
    real(c_double), intent(in), optional :: weights(*)
    integer(c_int), value :: kind
    real(c_double), intent(out) :: product(*)
  end function

  integer(c_int) function c_recipe_f32(gather, observed, frequency, made) &
      bind(c, name='seismisfit_recipe_create_f32')
    import
    type(gather_settings), intent(in) :: gather
    real(c_float), intent(in) :: observed(*)
    real(c_double), value :: frequency
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_recipe_f64(gather, observed, frequency, made) &
      bind(c, name='seismisfit_recipe_create_f64')
    import
    type(gather_settings), intent(in) :: gather
    real(c_double), intent(in) :: observed(*)
    real(c_double), value :: frequency
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_summarize(recipe, summary) bind(c, name='seismisfit_recipe_summarize')
    import
    type(c_ptr), value :: recipe
    type(recipe_summary), intent(out) :: summary
  end function

  integer(c_int) function c_stage(recipe, index, stage, made) &
      bind(c, name='seismisfit_recipe_stage')
    import
    type(c_ptr), value :: recipe
    integer(c_size_t), value :: index
    type(stage_settings), intent(out) :: stage
    type(c_ptr), intent(out) :: made
  end function

  subroutine c_recipe_free(recipe) bind(c, name='seismisfit_recipe_free')
    import
    type(c_ptr), value :: recipe
  end subroutine

  integer(c_int) function c_windowed_weighted(misfit, windows, weights, count, made) &
      bind(c, name='seismisfit_windowed_weighted')
    import
    type(c_ptr), value :: misfit
    type(seismisfit_window), intent(in) :: windows(*)
    real(c_double), intent(in) :: weights(*)
    integer(c_size_t), value :: count
    type(c_ptr), intent(out) :: made
  end function

  integer(c_int) function c_window_fit(predicted, observed, samples, dt, window, max_lag, fit) &
      bind(c, name='seismisfit_window_fit')
    import
    real(c_double), intent(in) :: predicted(*), observed(*)
    integer(c_size_t), value :: samples
    real(c_double), value :: dt
    type(seismisfit_window), intent(in), optional :: window
    real(c_double), value :: max_lag
    type(seismisfit_fit), intent(out) :: fit
  end function

  integer(c_int) function c_weight_by_error(predicted, observed, samples, dt, windows, count, &
      min_error, quantity, weights) bind(c, name='seismisfit_weight_by_error')
    import
    real(c_double), intent(in) :: predicted(*), observed(*)
    integer(c_size_t), value :: samples
    real(c_double), value :: dt
    type(seismisfit_window), intent(in) :: windows(*)
    integer(c_size_t), value :: count
    real(c_double), value :: min_error
    integer(c_int), value :: quantity
    real(c_double), intent(out) :: weights(*)
  end function

  integer(c_int) function c_reject_windows(predicted, observed, samples, dt, windows, count, &
      limits, verdicts) bind(c, name='seismisfit_reject_windows')
    import
    real(c_double), intent(in) :: predicted(*), observed(*)
    integer(c_size_t), value :: samples
    real(c_double), value :: dt
    type(seismisfit_window), intent(in) :: windows(*)
    integer(c_size_t), value :: count
    character(kind=c_char), intent(in) :: limits(*)
    integer(c_int), intent(out) :: verdicts(*)
  end function

  integer(c_int) function c_select_windows(predicted, observed, samples, dt, options, windows, &
      capacity, count) bind(c, name='seismisfit_select_windows')
    import
    real(c_double), intent(in) :: predicted(*), observed(*)
    integer(c_size_t), value :: samples
    real(c_double), value :: dt
    character(kind=c_char), intent(in) :: options(*)
    type(seismisfit_window), intent(inout) :: windows(*)
    integer(c_size_t), value :: capacity
    integer(c_size_t), intent(inout) :: count
  end function

  integer(c_int) function c_station_weights(latitudes, longitudes, count, reference_distance, &
      weights) bind(c, name='seismisfit_station_weights')
    import
    real(c_double), intent(in) :: latitudes(*), longitudes(*)
    integer(c_size_t), value :: count
    real(c_double), value :: reference_distance
    real(c_double), intent(out) :: weights(*)
  end function

  type(c_ptr) function c_last_error() bind(c, name='seismisfit_last_error')
    import
  end function

  integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
    import
    type(c_ptr), value :: text
  end function
end interface
