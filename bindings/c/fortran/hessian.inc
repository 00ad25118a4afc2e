! Hessian products: the change of the adjoint source along a direction.

!> That of one pair of traces. `kind` is seismisfit_hessian_exact, which is the default, or
!> seismisfit_hessian_gauss_newton.
subroutine trace_product_f32(self, predicted, observed, direction, dt, product, kind, stat, errmsg)
  integer, parameter :: sample = c_float
  include 'trace_product.inc'
end subroutine

subroutine trace_product_f64(self, predicted, observed, direction, dt, product, kind, stat, errmsg)
  integer, parameter :: sample = c_double
  include 'trace_product.inc'
end subroutine

!> That of a gather. The arguments after `kind` are as in `measure`.
subroutine gather_product_f32(self, predicted, observed, direction, dt, product, kind, time_dim, &
    window, weights, min_amplitude, threads, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_product_f32), pointer :: c_product => c_product_f32
  include 'gather_product.inc'
end subroutine

subroutine gather_product_f64(self, predicted, observed, direction, dt, product, kind, time_dim, &
    window, weights, min_amplitude, threads, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_product_f64), pointer :: c_product => c_product_f64
  include 'gather_product.inc'
end subroutine
