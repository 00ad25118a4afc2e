! The functions in seismisfit.h for complex spectra.
abstract interface
  integer(c_int) function any_spectra(misfit, shape, predicted, observed, frequencies, weights, &
      min_amplitude, value, source, estimate) bind(c)
    import
    character(kind=c_char), intent(in) :: misfit(*)
    type(array_shape), intent(in) :: shape
    type(c_ptr), value :: predicted, observed, source, estimate
    complex(c_double), intent(in) :: frequencies(*)
    real(c_double), intent(in), optional :: weights(*)
    real(c_double), value :: min_amplitude
    real(c_double), intent(out) :: value
  end function
end interface

procedure(any_spectra), bind(c, name='seismisfit_measure_spectra_f32') :: c_spectra_f32
procedure(any_spectra), bind(c, name='seismisfit_measure_spectra_f64') :: c_spectra_f64

public :: seismisfit_measure_spectra
interface seismisfit_measure_spectra
  module procedure spectra_f32, spectra_f64
end interface
