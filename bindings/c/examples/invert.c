/* Finds the velocities in a well, from a start that is cycle-skipped. */

#include <stdio.h>
#include <stdlib.h>

#include "seismisfit.h"
#include "well.h"

static void check(int code) {
    if (code == SEISMISFIT_OK) return;
    fprintf(stderr, "seismisfit: %s\n", seismisfit_last_error());
    exit(EXIT_FAILURE);
}

int main(void) {
    static float observed[SHOTS][LAYERS * SAMPLES], predicted[LAYERS * SAMPLES], source[LAYERS * SAMPLES];
    float truth[LAYERS], model[LAYERS], gradient[LAYERS];
    double top = 0.0, receivers[LAYERS];
    for (int layer = 0; layer < LAYERS; layer++) {
        truth[layer] = 2100.0f + 200.0f * layer;
        model[layer] = 1900.0f;
        receivers[layer] = SPACING * (layer + 1);
    }

    seismisfit_shape grid = {.axes = 1, .extents = {LAYERS}};
    seismisfit_shape data = {.axes = 2, .extents = {LAYERS, SAMPLES}};
    seismisfit_inverter *run;
    check(seismisfit_inverter_create(&SPACING, 1, DT, "wavelet=known gradients=100", &run));
    check(seismisfit_inverter_add_parameter_f32(run, "vp", &grid, model, NULL, NULL));
    for (size_t shot = 0; shot < SHOTS; shot++) {
        simulate(truth, shot, observed[shot]);
        check(seismisfit_inverter_add_shot_f32(run, 1, &top, receivers, &data, observed[shot], NULL));
    }
    check(seismisfit_inverter_start(run, NULL, NULL, NULL));

    const size_t *shots;
    size_t count;
    bool needs_gradient;
    while (check(seismisfit_inverter_next(run, &shots, &count, &needs_gradient)), count > 0) {
        check(seismisfit_step_model_f32(run, "vp", &grid, model));
        for (size_t k = 0; k < count; k++) {
            simulate(model, shots[k], predicted);
            check(seismisfit_step_measure_f32(run, shots[k], &data, predicted, observed[shots[k]], source));
            if (!needs_gradient) continue;
            back_propagate(model, shots[k], source, gradient);
            check(seismisfit_step_add_gradient_f32(run, "vp", &grid, gradient));
        }
    }
    check(seismisfit_inverter_model_f32(run, "vp", &grid, model));

    const char *progress;
    check(seismisfit_inverter_progress(run, &progress));
    puts(progress);
    seismisfit_inverter_free(run);

    double error = 0.0;
    for (int layer = 0; layer < LAYERS; layer++) error += fabs(model[layer] / truth[layer] - 1.0) / LAYERS;
    printf("The model is %.1f %% off.\n", 100.0 * error);
    return error < 0.05 ? EXIT_SUCCESS : EXIT_FAILURE;
}
