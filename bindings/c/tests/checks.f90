!> Misfits of a user's: half the energy, with an adjoint source that is wrong and one that is right.
module energies
  implicit none
  double precision, parameter :: dt = 0.004d0

contains

  subroutine tripled(predicted, value, adjoint_source)
    double precision, intent(in) :: predicted(:)
    double precision, intent(out) :: value
    double precision, intent(out), optional :: adjoint_source(:)

    value = sum(0.5d0 * predicted**2 * dt)
    if (present(adjoint_source)) adjoint_source = 3 * predicted
  end subroutine

  subroutine right(predicted, value, adjoint_source)
    real, intent(in) :: predicted(:)
    double precision, intent(out) :: value
    real, intent(out), optional :: adjoint_source(:)

    value = sum(0.5d0 * predicted**2 * dt)
    if (present(adjoint_source)) adjoint_source = predicted
  end subroutine

end module

!> The gradient checker and the joint misfit print Rust's figures, and refuse wrong shapes.
program checks
  use energies
  use seismisfit
  implicit none
  character(*), parameter :: row = '(a, 2es24.15)'
  type(seismisfit_misfit) :: misfit, normalized
  type(seismisfit_report) :: found
  double precision :: w(12, 2, 0:4), background(12, 2), full(12, 2), value, single, values(2, 2)
  character(200) :: message
  logical :: passed
  integer :: i, k, stat

  w = reshape([((sin(0.5d0 * i + k), i = 0, 23), k = 0, 4)], shape(w))
  w(:, :, 3:) = abs(w(:, :, 3:))
  call misfit%create('least_squares')
  call normalized%create('least_squares')
  call normalized%normalize()

  call seismisfit_check_gradient(misfit, w(:, 1, 1), w(:, 1, 0), dt, passed, found)
  print row, found%text('diagnosis'), merge(1d0, 0d0, passed), found%figures('tolerance')
  call seismisfit_check_gradient(tripled, w(:, 1, 1), dt, passed, found, tolerance=1d-4)
  print row, found%text('diagnosis'), found%figures('error'), found%figures('tolerance')
  call require(.not. passed, 'a wrong source')
  call seismisfit_check_gradient(right, real(w(:, 1, 1)), dt, passed)
  call require(passed, 'a right source in single precision')
  call seismisfit_check_gradient(misfit, real(w(:3, :, 1)), real(w(:3, :, 0)), dt, passed)
  call require(passed, 'a shot in single precision')
  call seismisfit_check_gradient(misfit, w(:, 1, 1), w(:, :, 0), dt, passed, stat=stat, errmsg=message)
  call refused(seismisfit_error_shape, 'observed has shape (12, 2), but needs (12)')

  call seismisfit_measure_joint(misfit, normalized, w(:, :, 1), w(:, :, 2), w(:, :, 0), dt, w(:, :, 3), &
    w(:, :, 4), value, background, full, [0.5d0, 8d0], weights=[1d0, 3d0], trace_values=values)
  print row, 'background', value, sum([(i, i = 1, 24)] * [background]**2)
  print row, 'full', value, sum([(i, i = 1, 24)] * [full]**2)
  print row, 'terms', values(2, 1), values(1, 2)
  call seismisfit_measure_joint(misfit, normalized, turned(1), turned(2), turned(0), dt, turned(3), &
    turned(4), single, term_weights=[0.5d0, 8d0], time_dim=2, weights=[1d0, 3d0])
  call require(abs(single / value - 1) < 1d-5, 'single precision, with time along dimension 2')
  call seismisfit_measure_joint(misfit, misfit, w(:, :, 1), w(:, :, 2), w(:, :, 0), dt, w(2:, :, 3), &
    w(:, :, 4), value, stat=stat, errmsg=message)
  call refused(seismisfit_error_shape, 'diving_window has shape (11, 2)')

  call found%free()
  call misfit%free()
  call normalized%free()

contains

  function turned(wave)
    integer, intent(in) :: wave
    real :: turned(2, 12)
    turned = real(transpose(w(:, :, wave)))
  end function

  include 'expect.inc'

end program
