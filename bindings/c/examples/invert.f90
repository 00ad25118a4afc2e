!> A small acoustic solver between two wells, with the gradient of what it predicts.
module crosswell
  implicit none
  integer, parameter :: nz = 36, nx = 52, nt = 200, nshot = 3, nrec = 6, sponge = 8
  double precision, parameter :: h = 25, dt = 0.004d0, frequency = 10
  ! The sources are in one well and the receivers in the other, at these nodes.
  integer, parameter :: source_x = 9, source_z(nshot) = [10, 18, 26]
  integer, parameter :: receiver_x = 44, receiver_z(nrec) = [9, 13, 17, 21, 25, 29]
  ! The last shot's accelerations, which its gradient needs.
  real, private :: history(nz, nx, nt)

contains

  !> The wavefield and its acceleration over v², for `forces` at the nodes (z(k), x).
  subroutine propagate(v, z, x, forces, u, a)
    real, intent(in) :: v(nz, nx), forces(:, :)
    integer, intent(in) :: z(:), x
    real, intent(out) :: u(nz, nx, nt), a(nz, nx, nt)
    real :: damping(nz, nx)
    integer :: i, j, n

    do concurrent (i = 1:nz, j = 1:nx)
      damping(i, j) = 0.3 * (max(0, sponge + 1 - min(i, j, nz + 1 - i, nx + 1 - j)) / real(sponge))**2
    end do
    u(:, :, 1) = 0
    a = 0
    do n = 1, nt - 1
      do concurrent (i = 2:nz - 1, j = 2:nx - 1)
        a(i, j, n) = u(i - 1, j, n) + u(i + 1, j, n) + u(i, j - 1, n) + u(i, j + 1, n) - 4 * u(i, j, n)
      end do
      a(z, x, n) = a(z, x, n) + forces(n, :)
      u(:, :, n + 1) = (2 * u(:, :, n) - (1 - damping) * u(:, :, max(n - 1, 1)) &
        + (v * real(dt / h))**2 * a(:, :, n)) / (1 + damping)
    end do
  end subroutine

  subroutine simulate(v, shot, traces)
    real, intent(in) :: v(nz, nx)
    integer, intent(in) :: shot
    real, intent(out) :: traces(nt, nrec)
    real, save :: u(nz, nx, nt)
    real :: phase(nt, 1)
    integer :: n

    phase(:, 1) = [(real(acos(-1d0) * (frequency * n * dt - 1.2d0))**2, n = 0, nt - 1)]
    call propagate(v, source_z(shot:shot), source_x, (1 - 2 * phase) * exp(-min(phase, 50.0)), u, history)
    traces = transpose(u(receiver_z, receiver_x, :))
  end subroutine

  !> The gradient of the last shot. The scheme is its own adjoint, once time is reversed.
  function back_propagate(v, adjoint_source) result(gradient)
    real, intent(in) :: v(nz, nx), adjoint_source(nt, nrec)
    real :: gradient(nz, nx)
    real, save :: u(nz, nx, nt), a(nz, nx, nt)
    integer :: n

    call propagate(v, receiver_z, receiver_x, adjoint_source(nt:1:-1, :), u, a)
    gradient = 0
    do n = 1, nt
      gradient = gradient + 2 * real(dt) / v * history(:, :, n) * u(:, :, nt + 1 - n)
    end do
  end function

end module

!> Checks that solver's gradient, and then inverts from a start that is cycle-skipped.
program invert
  use crosswell
  use seismisfit
  implicit none
  type(seismisfit_inverter) :: run
  type(seismisfit_report) :: report
  real :: truth(nz, nx), start(nz, nx), model(nz, nx), observed(nt, nrec, nshot)
  double precision :: receivers(2, nrec)
  logical :: passed
  integer :: i, shot

  truth = spread([(2300 + 10.0 * i, i = 1, nz)], 2, nx)
  start = 2000
  receivers(1, :) = h * (receiver_x - 1)
  receivers(2, :) = h * (receiver_z - 1)

  call run%create([h], dt, 'wavelet=known gradients=40')
  call run%add_parameter('vp', start, bounds=[1500d0, 3500d0])
  do shot = 1, nshot
    call simulate(truth, shot, observed(:, :, shot))
    call run%add_shot(h * [source_x - 1, source_z(shot) - 1], receivers, observed(:, :, shot))
  end do
  call run%start()

  call run%check()
  call answer_steps()
  call run%verdict(passed, report)
  print '(a)', report%text('summary')
  if (.not. passed) error stop 'the gradient is wrong'

  call answer_steps()
  call run%model(model)
  call run%report(report)
  print '(a)', report%text('summary')
  print '(a, f4.1, a, f4.1, a)', 'The error between the wells falls from ', error(start), ' % to ', &
    error(model), ' %.'
  if (any(report%figures('start_correlation') > 0.3)) error stop 'the start is not cycle-skipped'
  if (error(model) > error(start) / 3) error stop 'the inversion has failed'
  call report%free()
  call run%free()

contains

  subroutine answer_steps()
    real :: predicted(nt, nrec), source(nt, nrec)
    integer :: k

    do while (run%next())
      call run%step_model(model)
      do k = 1, size(run%shots)
        call simulate(model, run%shots(k), predicted)
        call run%measure(run%shots(k), predicted, observed(:, :, run%shots(k)), source)
        if (run%needs_gradient) call run%add_gradient(back_propagate(model, source))
      end do
    end do
  end subroutine

  real function error(v)
    real, intent(in) :: v(nz, nx)
    real :: relative(nz, nx)

    relative = abs(v / truth - 1)
    associate (between => relative(source_z(1):source_z(nshot), source_x:receiver_x))
      error = 100 * sum(between) / size(between)
    end associate
  end function

end program
