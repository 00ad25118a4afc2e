!> What the Fortran module adds to the inverter: shapes, shots counted from 1, recipes that a user
!> has changed, bytes, and errors through `stat`. Two runs that are answered alike must end alike.
program inverter_test
  use, intrinsic :: iso_fortran_env, only: int8, int32
  use seismisfit
  implicit none
  integer, parameter :: nt = 32
  double precision, parameter :: dt = 0.02d0, source(3) = 0
  double precision, parameter :: receivers(3, 2) = reshape([100, 0, 0, 200, 0, 0], [3, 2])
  type(seismisfit_inverter) :: run, twin
  type(seismisfit_recipe) :: recipe
  type(seismisfit_misfit) :: unmade
  type(seismisfit_report) :: report
  real :: start(2, 3, 4), model(2, 3, 4), other(2, 3, 4), d(nt, 2), p(nt, 2), r(nt, 2)
  integer(int8), allocatable :: meter(:), tally(:)
  character(300) :: message
  logical :: passed
  integer :: i, stat

  start = reshape([(2000 + i, i = 1, 24)], shape(start))
  d = spread([(sin(0.6 * i) * exp(-((i - 12) / 4.0)**2), i = 1, nt)], 2, 2)
  p = cshift(d, -1)
  call recipe%create(d, dt, frequency=5d0)
  call recipe%stages(1)%misfit%create('least_squares')
  recipe%stages(1)%iterations = 1

  call run%create([50d0], dt, 'wavelet=known gradients=2 frequency=5')
  call run%add_parameter('vp', start, known=start(:, :, 1) > 0, stat=stat, errmsg=message)
  call refused(seismisfit_error_shape, 'known has shape (2, 3), but needs (2, 3, 4)')
  other = start
  other(2, 1, 3) = 9000
  call run%add_parameter('vp', other, [1500d0, 3000d0], stat=stat, errmsg=message)
  call refused(seismisfit_error_argument, 'at [1, 0, 2]')
  call run%add_parameter('vp', 2000.0, stat=stat, errmsg=message)
  call refused(seismisfit_error_shape, '0 axes')
  call run%add_parameter('vp', start)
  call run%add_shot(source, transpose(receivers), d, stat=stat, errmsg=message)
  call refused(seismisfit_error_shape, 'receivers has shape (2, 3), but needs (3, 2)')
  call run%add_shot(source, receivers, d, [1d0, -1d0], stat, message)
  call refused(seismisfit_error_argument, 'shot 1:')
  call run%add_shot(source, receivers, d)
  call run%add_shot(source, receivers, d * spread([1, 0], 1, nt))
  call run%start(unmade, stat=stat, errmsg=message)
  call refused(seismisfit_error_pointer, 'misfit was not created')
  call run%start(recipe=recipe)

  call require(run%next() .and. run%stage == 1, 'the first step')
  call require(all(run%shots == [1, 2]), 'shots are counted from 1')
  call run%step_model(model)
  call require(same(model, start), 'the first model is the start')
  call run%step_model(model(:, :, :3), stat=stat, errmsg=message)
  call refused(seismisfit_error_shape, 'model has shape [2, 3, 3]')
  call run%measure(0, p, d, stat=stat, errmsg=message)
  call refused(seismisfit_error_argument, 'counted from 1')
  call run%measure(3, p, d, stat=stat, errmsg=message)
  call refused(seismisfit_error_step, 'shot 3 is not')
  call run%measure(1, p(2:, :), d, stat=stat, errmsg=message)
  call refused(seismisfit_error_shape, 'predicted has shape (31, 2), but needs (32, 2)')
  call run%measure(1, p, d)
  call require(.not. run%next(stat, message), 'a step with a shot missing')
  call refused(seismisfit_error_step, 'shot 2 was not measured')
  call run%measure(run%shots(2), p, d)
  call run%verdict(passed, stat=stat, errmsg=message)
  call refused(seismisfit_error_step, 'no check')

  call require(run%next(), 'the run goes on after errors')
  do while (.not. run%needs_gradient)
    call run%measure(1, p, d)
    call run%measure(2, p, d)
    call require(run%next(), 'a step that needs a gradient')
  end do
  call run%save('fortran.run')
  call twin%load('missing.run', stat=stat, errmsg=message)
  call refused(seismisfit_error_file, 'missing.run')
  call twin%load('fortran.run', recipe=recipe)
  call require(twin%next(), 'a run that was loaded')
  do i = 1, 2
    call run%measure(i, p, d, r)
    call twin%meter(i, meter)
    call seismisfit_meter_measure(meter, p, d, tally, r, recipe%stages(1)%misfit)
    call twin%add_tally(tally)
  end do
  call answer(run)
  call answer(twin)
  call run%step_model(model)
  call twin%step_model(other)
  call require(same(model, other) .and. .not. same(model, start), 'the same trial, bit for bit')
  call run%reject()
  call require(run%next(), 'a step after a rejection')
  call require(index(run%progress(), '2 gradients') > 0, 'the progress')

  call run%report(report)
  call require(report%text('stage_misfit') == 'least_squares', 'the changed stage was used')
  call require(report%text('stage_misfit', 2) == '', 'no text past the last')
  call require(report%text('bad_fault') == 'dead', 'the dead trace')
  call require(all(nint([report%figures('bad_shot'), report%figures('bad_receiver')]) == [2, 2]), 'its place')
  call require(all(nint(report%figures('offset', 2)) == [100, 200]), 'the offsets')
  call require(size(report%figures('offset', 3, stat, message)) == 0, 'no figures after an error')
  call refused(seismisfit_error_argument, 'past the last')

  call report%free()
  call report%free()
  call recipe%free()
  call twin%free()
  call run%free()
  call run%free()
  deallocate (meter, tally)

contains

  subroutine answer(inverter)
    type(seismisfit_inverter), intent(inout) :: inverter

    call inverter%add_gradient(1e-6 * (start - 2000))
    call inverter%add_penalty(0.5d0, 1d-7 * (start - 2010))
    call inverter%add_illumination(start)
    call require(inverter%next(), 'a trial step')
  end subroutine

  logical function same(a, b)
    real, intent(in) :: a(:, :, :), b(:, :, :)
    same = all(transfer(a, [0_int32]) == transfer(b, [0_int32]))
  end function

  include 'expect.inc'

end program
