! The joint misfit, which fits diving and reflected waves apart.

!> Measures a shot that was simulated in a smooth `background` and in the `full` model. Inject each
!> source in its own model. `trace_values` and `statuses` are (trace, 2), with the diving waves
!> first. seismisfit.h has the details, and the other arguments are as in a misfit's `measure`.
subroutine joint_f32(diving, reflected, background, full, observed, dt, diving_window, &
    reflected_window, value, background_source, full_source, term_weights, time_dim, weights, &
    min_amplitude, threads, trace_values, statuses, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_joint_f32), pointer :: c_call => c_joint_f32
  include 'measure_joint.inc'
end subroutine

subroutine joint_f64(diving, reflected, background, full, observed, dt, diving_window, &
    reflected_window, value, background_source, full_source, term_weights, time_dim, weights, &
    min_amplitude, threads, trace_values, statuses, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_joint_f64), pointer :: c_call => c_joint_f64
  include 'measure_joint.inc'
end subroutine
