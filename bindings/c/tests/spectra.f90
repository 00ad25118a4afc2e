! Complex spectra, against the formulas.
program spectra
  use, intrinsic :: iso_fortran_env, only: real64
  use seismisfit
  implicit none
  complex(real64) :: predicted(4, 3, 2), observed(4, 3, 2), source(4, 3, 2), frequencies(4)
  complex(real64) :: wavelets(4, 2), estimate(4, 2)
  complex :: single(4, 3, 2)
  real(real64) :: value, weights(4, 3, 2)
  character(200) :: message
  integer :: i, stat

  predicted = reshape([(cmplx(sin(1.0 * i), cos(2.0 * i), real64), i = 1, 24)], shape(predicted))
  wavelets = reshape([(cmplx(i, 1, real64), i = 1, 8)], shape(wavelets))
  weights = reshape([(mod(i, 5), i = 1, 24)], shape(weights))
  observed = predicted * spread(wavelets, 2, 3)
  frequencies = [(cmplx(2 + i, 0.1, real64), i = 1, 4)]

  call seismisfit_measure_spectra('least_squares', predicted, observed, frequencies, value, source, weights)
  call require(abs(value / sum(weights * abs(predicted - observed)**2) - 0.5) < 1e-12, 'the value')
  call require(all(abs(source - weights * (predicted - observed)) < 1e-12), 'the source')

  call seismisfit_measure_spectra('logarithmic', predicted, observed, frequencies, value, estimate=estimate)
  call require(value < 1e-20 .and. all(abs(estimate - wavelets) < 1e-12), 'the estimate')

  call seismisfit_measure_spectra('awi water_level=0.1', predicted, observed, frequencies, value, source)
  call seismisfit_measure_spectra('awi water_level=0.1', cmplx(predicted), cmplx(observed), frequencies, &
    value, single)
  call require(all(abs(single - cmplx(source)) < 1e-4 * maxval(abs(single))), 'single precision')

  call seismisfit_measure_spectra('lawi', predicted, observed, frequencies, value, stat=stat, errmsg=message)
  call refused(seismisfit_error_argument, 'not a misfit of spectra')
  call seismisfit_measure_spectra('awi', predicted, observed, frequencies(:3), value, stat=stat, errmsg=message)
  call refused(seismisfit_error_shape, 'frequencies has shape (3)')

contains
  include 'expect.inc'
end program
