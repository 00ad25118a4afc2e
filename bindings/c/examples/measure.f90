!> Measures a trace of real64, the same through wrappers, and a gather of real32.
program measure
  use, intrinsic :: iso_fortran_env, only: real32, real64
  use seismisfit
  implicit none

  integer, parameter :: samples = 600, traces = 4
  real(real64), parameter :: dt = 0.004_real64
  type(seismisfit_misfit) :: lawi, terms(2), wrapped
  real(real64) :: predicted(samples, traces), observed(samples, traces), source(samples)
  real(real32) :: mute(samples, traces), sources(samples, traces)
  real(real64) :: value, values(traces)
  integer :: i, k, statuses(traces)

  do k = 1, traces
    do i = 1, samples
      predicted(i, k) = ricker((i - 1) * dt - 1 - 0.1_real64 * k)
      observed(i, k) = ricker((i - 1) * dt - 1)
      mute(i, k) = min((i - 1) / 256.0, 1.0)
    end do
  end do

  call lawi%create('lawi', 'sigma=0.2 max_frequency=20')
  call lawi%measure(predicted(:, 3), observed(:, 3), dt, value, source)
  call show('trace', source)

  ! LAWI on a window of the filtered traces, plus a little onset-gained least squares.
  call terms(1)%create('lawi', 'sigma=0.2 max_frequency=20')
  call terms(1)%window([seismisfit_window(start=0.4_real64, end=2.0_real64)])
  call terms(1)%bandpass(2.0_real64, 10.0_real64)
  call terms(2)%create('least_squares')
  call terms(2)%normalize()
  call terms(2)%gain_onsets(0.2_real64, 0.01_real64)
  call wrapped%weighted_sum(terms, [1.0_real64, 0.01_real64])
  call wrapped%measure(predicted(:, 3), observed(:, 3), dt, value, source)
  call show('wrapped', source)

  call lawi%measure(real(predicted, real32), real(observed, real32), dt, value, sources, &
    window=mute, weights=[real(real64) :: 1, 0, 2, 0.5], min_amplitude=1e-6_real64, &
    trace_values=values, statuses=statuses)
  call show('gather', [real(sources, real64)])
  print '(a, es23.15, i2)', ('receiver', values(k), statuses(k), k = 1, traces)

  call lawi%free()
  call terms(1)%free()
  call terms(2)%free()
  call wrapped%free()

contains

  !> A 5 Hz Ricker wavelet.
  real(real64) function ricker(time)
    real(real64), intent(in) :: time
    real(real64) :: phase

    phase = (acos(-1.0_real64) * 5 * time)**2
    ricker = (1 - 2 * phase) * exp(-phase)
  end function

  !> Prints the value, and the first moment of the adjoint source's energy.
  subroutine show(label, adjoint)
    character(*), intent(in) :: label
    real(real64), intent(in) :: adjoint(:)
    integer :: at

    print '(a, 2es23.15)', label, value, sum([(at * adjoint(at)**2, at = 1, size(adjoint))])
  end subroutine

end program
