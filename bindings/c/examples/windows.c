/* From two traces to windows, their weights and a multitaper measurement. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "seismisfit.h"

enum { SAMPLES = 600, ROOM = 8 };
static const double DT = 0.004, PI = 3.14159265358979323846;

static void check(int code) {
    if (code == SEISMISFIT_OK) return;
    fprintf(stderr, "seismisfit: %s\n", seismisfit_last_error());
    exit(EXIT_FAILURE);
}

static double ricker(double time) {
    double phase = pow(PI * 5 * time, 2);
    return (1 - 2 * phase) * exp(-phase);
}

int main(void) {
    double p[SAMPLES], d[SAMPLES], weights[ROOM], value;
    for (int i = 0; i < SAMPLES; i++) {
        p[i] = 1.5 * ricker(i * DT - 1.02) + 0.3 * ricker(i * DT - 1.2);
        d[i] = ricker(i * DT - 1.0);
    }

    seismisfit_window windows[ROOM];
    size_t count;
    check(seismisfit_select_windows(p, d, SAMPLES, DT, "min_period=0.1 start=0.5 end=2", windows, ROOM, &count));
    if (count == 0 || count > ROOM) return EXIT_FAILURE;
    printf("window %.15e %.15e\n", windows[0].start, windows[0].end);

    seismisfit_fit fit;
    int verdicts[ROOM];
    check(seismisfit_window_fit(p, d, SAMPLES, DT, &windows[0], 0, &fit));
    check(seismisfit_reject_windows(p, d, SAMPLES, DT, windows, count, "max_shift=0.01", verdicts));
    printf("fit %.15e %.15e\n", fit.shift, fit.amplitude_error);
    printf("verdict %d %d\n", verdicts[0] == SEISMISFIT_REJECTED_MAX_SHIFT, fit.status == SEISMISFIT_MEASURED);

    seismisfit_misfit *multitaper, *windowed;
    check(seismisfit_weight_by_error(p, d, SAMPLES, DT, windows, count, 1e-3, SEISMISFIT_QUANTITY_TRAVELTIME, weights));
    check(seismisfit_create("multitaper", "min_frequency=2 max_frequency=10", &multitaper));
    check(seismisfit_windowed_weighted(multitaper, windows, weights, count, &windowed));
    check(seismisfit_measure_f64(windowed, p, d, SAMPLES, DT, &value, NULL, NULL));
    printf("multitaper %.15e %.15e\n", value, weights[0]);
    seismisfit_free(windowed);
    seismisfit_free(multitaper);

    const double latitudes[] = {0, 0, 40}, longitudes[] = {0, 1, 60};
    check(seismisfit_station_weights(latitudes, longitudes, 3, 0, weights));
    printf("stations %.15e %.15e\n", weights[0], weights[2]);
    return EXIT_SUCCESS;
}
