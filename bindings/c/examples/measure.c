/* Measures a trace of double, the same through wrappers, and a gather of float. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "seismisfit.h"

enum { TRACES = 4, SAMPLES = 600 };
static const double DT = 0.004;

static void check(int code) {
    if (code != SEISMISFIT_OK) {
        fprintf(stderr, "seismisfit: %s\n", seismisfit_last_error());
        exit(EXIT_FAILURE);
    }
}

/* A 5 Hz Ricker wavelet at 1 s, which comes `delay` seconds later on each trace. */
static double event(int trace, int sample, double delay) {
    double phase = pow(acos(-1.0) * 5.0 * (sample * DT - 1.0 - delay * (trace + 1)), 2);
    return (1.0 - 2.0 * phase) * exp(-phase);
}

static void measure_trace(const char *label, const seismisfit_misfit *misfit) {
    double predicted[SAMPLES], observed[SAMPLES], source[SAMPLES], value, moment = 0.0;
    for (int i = 0; i < SAMPLES; i++) {
        predicted[i] = event(2, i, 0.1);
        observed[i] = event(2, i, 0.0);
    }
    check(seismisfit_measure_f64(misfit, predicted, observed, SAMPLES, DT, &value, source, NULL));

    for (int i = 0; i < SAMPLES; i++) moment += (i + 1) * source[i] * source[i];
    printf("%s %.15e %.15e\n", label, value, moment);
}

/* `misfit` on a window of the filtered traces, plus a little normalized least squares. */
static seismisfit_misfit *wrap(const seismisfit_misfit *misfit) {
    seismisfit_misfit *windowed, *least_squares, *normalized, *terms[2], *sum;
    seismisfit_window window = {.start = 0.4, .end = 2.0, .taper = SEISMISFIT_DEFAULT_TAPER};
    check(seismisfit_windowed(misfit, &window, 1, &windowed));
    check(seismisfit_bandpassed(windowed, 2.0, 10.0, 0, &terms[0]));
    check(seismisfit_create("least_squares", NULL, &least_squares));
    check(seismisfit_normalized(least_squares, &normalized));
    check(seismisfit_onset_gained(normalized, 0.2, 0.01, &terms[1]));
    check(seismisfit_weighted_sum(terms, (double[]){1.0, 0.01}, 2, &sum));

    seismisfit_free(windowed);
    seismisfit_free(least_squares);
    seismisfit_free(normalized);
    seismisfit_free(terms[0]);
    seismisfit_free(terms[1]);
    return sum;
}

static void measure_gather(const seismisfit_misfit *misfit) {
    /* [time][receiver], as a propagator records it. */
    float predicted[SAMPLES][TRACES], observed[SAMPLES][TRACES], mute[SAMPLES][TRACES];
    for (int i = 0; i < SAMPLES; i++) {
        for (int k = 0; k < TRACES; k++) {
            predicted[i][k] = (float)event(k, i, 0.1);
            observed[i][k] = (float)event(k, i, 0.0);
            mute[i][k] = fminf((float)i / 256.0f, 1.0f);
        }
    }
    seismisfit_gather gather = {.traces = TRACES, .samples = SAMPLES, .trace_stride = 1,
                                .sample_stride = TRACES, .dt = DT, .min_amplitude = 1e-6};
    double weights[TRACES] = {1.0, 0.0, 2.0, 0.5}, values[TRACES], value, moment = 0.0;
    float source[SAMPLES][TRACES];
    int statuses[TRACES];
    check(seismisfit_measure_gather_f32(misfit, &gather, (float *)predicted, (float *)observed,
                                        (float *)mute, weights, &value, (float *)source, values,
                                        statuses));

    for (int k = 0; k < TRACES; k++) {
        for (int i = 0; i < SAMPLES; i++) moment += (k * SAMPLES + i + 1) * pow(source[i][k], 2);
    }
    printf("gather %.15e %.15e\n", value, moment);
    for (int k = 0; k < TRACES; k++) printf("receiver %.15e %d\n", values[k], statuses[k]);
}

int main(void) {
    seismisfit_misfit *lawi;
    check(seismisfit_create("lawi", "sigma=0.2 max_frequency=20", &lawi));
    seismisfit_misfit *wrapped = wrap(lawi);

    measure_trace("trace", lawi);
    measure_trace("wrapped", wrapped);
    measure_gather(lawi);

    seismisfit_free(wrapped);
    seismisfit_free(lawi);
    return EXIT_SUCCESS;
}
