!> What the Fortran module adds to the C library: sections, shapes, and errors through `stat`.
program module_test
  use, intrinsic :: iso_fortran_env, only: real64
  use seismisfit
  implicit none

  real(real64), parameter :: dt = 0.5_real64
  type(seismisfit_misfit) :: misfit
  real(real64) :: p(4, 6), d(4, 6), r(4, 6), value, values(4)
  character(200) :: message
  character(40) :: padded_name = 'least_squares'
  integer :: i, stat

  p = reshape([(real(i, real64), i = 1, 24)], shape(p))
  d = 1

  call misfit%measure(p, d, dt, value, stat=stat, errmsg=message)
  call refused(seismisfit_error_pointer, 'misfit is a null pointer')
  call misfit%create(padded_name)
  call require(misfit%is_exact_gradient(), 'least squares has an exact gradient')

  ! A failed call leaves the misfit as it was, as the measurements below show.
  call misfit%create('lawi', 'sigma=-1', stat, message)
  call refused(seismisfit_error_argument, 'sigma is -1')
  call misfit%bandpass(8.0_real64, 3.0_real64, stat=stat, errmsg=message)
  call refused(seismisfit_error_argument, 'high')

  r = -1
  call misfit%measure(p(2, :), d(2, :), dt, value, r(2, :), stat=stat)
  call require(stat == seismisfit_ok .and. near(value, sum((p(2, :) - 1)**2) * dt / 2), 'a row')
  call require(all(near(r(2, :), p(2, :) - 1)) .and. all(r(3:, :) < 0), 'the source of a row')

  r = -1
  call misfit%measure(p(:, ::2), d(:, ::2), dt, value, r(:, ::2), time_dim=2, trace_values=values)
  call require(all(near(values, sum((p(:, ::2) - 1)**2, dim=2) * dt / 2)), 'time along dimension 2')
  call require(all(near(r(:, ::2), p(:, ::2) - 1)) .and. all(r(:, 2::2) < 0), 'a strided source')

  call misfit%measure(p(:, :0), d(:, :0), dt, value)
  call require(near(value, 0.0_real64), 'a gather of no traces')

  call misfit%measure(p(:, 1), d(1, :), dt, value, stat=stat, errmsg=message)
  call refused(seismisfit_error_shape, 'observed has shape (6), but needs (4)')
  call misfit%measure(p, d, dt, value, r(:3, :), stat=stat, errmsg=message)
  call refused(seismisfit_error_shape, 'adjoint_source has shape (3, 6), but needs (4, 6)')
  call misfit%measure(p, d, dt, value, weights=values, stat=stat, errmsg=message)
  call refused(seismisfit_error_shape, 'weights has shape (4), but needs (6)')
  call misfit%measure(p, d, dt, value, time_dim=3, stat=stat, errmsg=message)
  call refused(seismisfit_error_argument, 'time_dim')
  call misfit%measure(p, d, dt, value, threads=-1, stat=stat, errmsg=message)
  call refused(seismisfit_error_argument, 'threads')

  r = -1
  call misfit%hessian_product(p(2, :), d(2, :), p(3, :), dt, r(2, :))
  call require(all(near(r(2, :), p(3, :))) .and. all(r(3:, :) < 0), 'the product of a row')
  values = [1, 0, 2, 3]
  call misfit%hessian_product(p, d, p, dt, r, time_dim=2, window=2 * d, weights=values)
  call require(all(near(r, 4 * p * spread(values, 2, 6))), 'a muted and weighted product')
  call misfit%hessian_product(p, d, p(:3, :), dt, r, stat=stat, errmsg=message)
  call refused(seismisfit_error_shape, 'direction has shape (3, 6), but needs (4, 6)')

  ! Residuals past the threshold have no curvature, but for Gauss and Newton they do.
  block
    real :: product(6)

    call misfit%create('huber', 'threshold=0.5')
    call misfit%hessian_product(real(p(2, :)), real(d(2, :)), real(p(3, :)), dt, product)
    call require(all(abs(product) < 1e-6), 'an exact product')
    call misfit%hessian_product(real(p(2, :)), real(d(2, :)), real(p(3, :)), dt, product, &
      seismisfit_hessian_gauss_newton)
    call require(all(abs(product - p(3, :)) < 1e-5), 'a Gauss-Newton product')
  end block

  call misfit%free()
  call misfit%free()

  block
    type(seismisfit_recipe) :: recipe

    call recipe%create(real(p), dt, time_dim=2, frequency=0.5_real64)
    call recipe%create(d, dt, stat=stat, errmsg=message)
    call refused(seismisfit_error_argument, 'dead')
    call require(index(recipe%table, '0.5 Hz') > 0, 'a recipe outlasts a failed call')
    call recipe%free()
    call recipe%free()
  end block

contains

  elemental logical function near(a, b)
    real(real64), intent(in) :: a, b
    near = abs(a - b) < 1e-12_real64
  end function

  include 'expect.inc'

end program
