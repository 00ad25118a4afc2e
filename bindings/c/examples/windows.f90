!> From two traces to windows, their weights and a multitaper measurement.
program windows_example
  use, intrinsic :: iso_fortran_env, only: real64
  use seismisfit
  implicit none

  call run()

contains

  subroutine run()
    real(real64), parameter :: dt = 0.004_real64
    character(*), parameter :: row = '(a, 2es24.15)'
    real(real64) :: times(600), p(600), d(600), value
    real(real64), allocatable :: weights(:)
    type(seismisfit_window), allocatable :: windows(:)
    type(seismisfit_misfit) :: misfit
    type(seismisfit_fit) :: fit
    integer, allocatable :: verdicts(:)
    integer :: i

    times = [(i * dt, i = 0, 599)]
    p = 1.5_real64 * ricker(times - 1.02_real64) + 0.3_real64 * ricker(times - 1.2_real64)
    d = ricker(times - 1)

    call seismisfit_select_windows(p, d, dt, 'min_period=0.1 start=0.5 end=2', windows)
    print row, 'window', windows(1)%start, windows(1)%end

    call seismisfit_window_fit(p, d, dt, fit, windows(1))
    call seismisfit_reject_windows(p, d, dt, windows, 'max_shift=0.01', verdicts)
    print row, 'fit', fit%shift, fit%amplitude_error
    print '(a, 2i2)', 'verdict', merge(1, 0, verdicts(1) == seismisfit_rejected_max_shift), &
      merge(1, 0, fit%status == seismisfit_measured)

    call seismisfit_weight_by_error(p, d, dt, windows, 1e-3_real64, weights)
    call misfit%create('multitaper', 'min_frequency=2 max_frequency=10')
    call misfit%window_weighted(windows, weights)
    call misfit%measure(p, d, dt, value)
    print row, 'multitaper', value, weights(1)
    call misfit%free()

    call seismisfit_station_weights(real([0, 0, 40], real64), real([0, 1, 60], real64), weights)
    print row, 'stations', weights(1), weights(3)
  end subroutine

  elemental real(real64) function ricker(time)
    real(real64), intent(in) :: time

    associate (phase => (acos(-1.0_real64) * 5 * time)**2)
      ricker = (1 - 2 * phase) * exp(-phase)
    end associate
  end function

end program
