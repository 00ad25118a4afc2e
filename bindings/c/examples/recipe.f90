!> Makes the recipe for a gather, and walks through its stages as an FWI code would.
program follow_recipe
  use, intrinsic :: iso_fortran_env, only: real64
  use seismisfit
  implicit none

  call follow()

contains

  subroutine follow()
    integer, parameter :: samples = 600, traces = 4
    real(real64), parameter :: dt = 0.004_real64
    type(seismisfit_recipe) :: recipe
    real(real64) :: predicted(samples, traces), observed(samples, traces), time(samples), value
    integer :: i, k

    time = [(i * dt - 1, i = 0, samples - 1)]
    do k = 1, traces
      observed(:, k) = ricker(time)
      predicted(:, k) = ricker(time - 0.1_real64 * k)
    end do

    call recipe%create(observed, dt)
    print '(a, es23.15, i4)', 'recipe', recipe%frequency, size(recipe%stages)
    do k = 1, size(recipe%stages)
      associate (stage => recipe%stages(k))
        call stage%misfit%measure(predicted, observed, dt, value)
        print '(a, es23.15, i4)', 'stage', value, stage%iterations
        print '(a, 2es23.15)', 'smoothing', stage%smoothing, 'model', stage%model_smoothing
        print '(a, 2i2)', 'kind', &
          merge(1, 0, [stage%preconditioner == seismisfit_preconditioner_depth, stage%is_wide])
      end associate
    end do
    call recipe%free()
  end subroutine

  elemental real(real64) function ricker(time)
    real(real64), intent(in) :: time
    real(real64) :: phase

    phase = (acos(-1.0_real64) * 5 * time)**2
    ricker = (1 - 2 * phase) * exp(-phase)
  end function

end program
