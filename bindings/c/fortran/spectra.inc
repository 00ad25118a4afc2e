! Misfits of complex spectra, for codes that solve for one frequency at a time.

!> Measures spectra that are (frequency, receiver, shot), with a `misfit` such as 'phase' or
!> 'awi water_level=0.1'. The adjoint source r satisfies dJ = real(sum(conjg(r) * dp)). If `estimate`
!> is given, as (frequency, shot), it receives the factor on each shot's source, and the predictions
!> are measured times that. seismisfit.h has the details.
subroutine spectra_f32(misfit, predicted, observed, frequencies, value, source, weights, &
    min_amplitude, estimate, stat, errmsg)
  integer, parameter :: sample = c_float
  procedure(c_spectra_f32), pointer :: c_call => c_spectra_f32
  include 'measure_spectra.inc'
end subroutine

subroutine spectra_f64(misfit, predicted, observed, frequencies, value, source, weights, &
    min_amplitude, estimate, stat, errmsg)
  integer, parameter :: sample = c_double
  procedure(c_spectra_f64), pointer :: c_call => c_spectra_f64
  include 'measure_spectra.inc'
end subroutine
