!> Column-major models, data, masks and weights give the run that Rust makes of row-major ones.
!> `layout` in examples/reference.rs is this program in Rust.
program layout
  use seismisfit
  implicit none
  integer, parameter :: nz = 4, nx = 3, nt = 64
  double precision, parameter :: spacing(2) = [100, 150], dt = 0.02d0
  character(2), parameter :: names(2) = ['vp', 'vs']
  character(*), parameter :: row = '(a, 2es24.15)'
  type(seismisfit_inverter) :: run
  type(seismisfit_report) :: report
  double precision :: model(nz, nx, 2), observed(nt, nx, 2), source(2 * nt, nx, 2), pull(nx, 2)
  double precision :: receivers(2, nx), padded(0:nz + 1, 0:nx + 1)
  logical :: known(nz, nx)
  integer :: c, x, z

  model(:, :, 1) = layers(2200)
  model(:, :, 2) = layers(1300)
  observed = simulate(0d0)
  known = .false.
  known(1, 2) = .true.
  receivers = reshape([(150 * x, 300, x = 0, nx - 1)], shape(receivers))
  call run%create(spacing, dt, 'wavelet=known gradients=3')
  call run%add_parameter('vp', layers(2000), known=known)
  call run%add_parameter('vs', layers(1200), bounds=[1000d0, 1400d0])
  call run%add_shot([0d0, 0d0], receivers, observed, reshape([1d0, 2d0, 1d0, 0.5d0, 1d0, 3d0], [nx, 2]))
  call run%start()

  ! A solver has absorbing layers and a finer time step, so its arrays go in and out as sections.
  padded = -1
  source = 0
  do while (run%next())
    do c = 1, 2
      call run%step_model(padded(1:nz, 1:nx), names(c))
      model(:, :, c) = padded(1:nz, 1:nx)
    end do
    call run%measure(1, simulate(0d0), observed, source(::2, :, :))
    if (.not. run%needs_gradient) cycle
    pull = sum((simulate(-1d-3) - simulate(1d-3)) / 2d-3 * source(::2, :, :), dim=1) * dt
    do c = 1, 2
      padded(1:nz, 1:nx) = spread(pull(:, c), 1, nz) * spacing(1) / model(:, :, c)**2
      call run%add_gradient(padded(1:nz, 1:nx), names(c))
    end do
  end do
  if (any(abs(padded(0, :) + 1) > 0)) error stop 'a section was written outside itself'

  call run%model(model(:, :, 1))
  call run%model(model(:, :, 2), 'vs')
  if (maxval(abs(model(:, :, 1) - layers(2000))) < 1) error stop 'the model has not moved'
  print row, (('node', model(z, x, :), x = 1, nx), z = 1, nz)
  call run%report(report)
  call print_pairs('trace', 1 + report%figures('shift', 1), 1 + report%figures('correlation', 1))
  call print_pairs('stage', report%figures('stage_first_value'), report%figures('stage_last_value'))
  call report%free()
  call run%free()

contains

  subroutine print_pairs(label, first, second)
    character(*), intent(in) :: label
    double precision, intent(in) :: first(:), second(:)
    integer :: k

    print row, (label, first(k), second(k), k = 1, size(first))
  end subroutine

  function layers(top)
    integer, intent(in) :: top
    double precision :: layers(nz, nx)
    integer :: i, j

    layers = reshape([((top + 50 * i + 20 * j, i = 0, nz - 1), j = 0, nx - 1)], shape(layers))
  end function

  function simulate(delay) result(traces)
    double precision, intent(in) :: delay
    double precision :: traces(nt, nx, 2), time(nt, nx, 2)
    integer :: n

    do n = 1, nt
      time(n, :, :) = (n - 1) * dt - 0.3d0 - delay - sum(spacing(1) / model, dim=1)
    end do
    traces = (1 - 2 * (acos(-1d0) * 5 * time)**2) * exp(-(acos(-1d0) * 5 * time)**2)
  end function

end program
