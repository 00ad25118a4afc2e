/* Makes the recipe for a gather, and walks through its stages as an FWI code would. */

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

static double ricker(double time) {
    double phase = pow(acos(-1.0) * 5.0 * time, 2);
    return (1.0 - 2.0 * phase) * exp(-phase);
}

int main(void) {
    static double predicted[TRACES * SAMPLES], observed[TRACES * SAMPLES];
    for (int i = 0; i < TRACES * SAMPLES; i++) {
        observed[i] = ricker(i % SAMPLES * DT - 1.0);
        predicted[i] = ricker(i % SAMPLES * DT - 1.0 - 0.1 * (i / SAMPLES + 1));
    }
    seismisfit_gather gather = {.traces = TRACES, .samples = SAMPLES, .dt = DT,
                                .trace_stride = SAMPLES, .sample_stride = 1};
    seismisfit_recipe *recipe;
    seismisfit_recipe_summary summary;
    check(seismisfit_recipe_create_f64(&gather, observed, 0.0, &recipe));
    check(seismisfit_recipe_summarize(recipe, &summary));
    printf("recipe %.15e %zu\n", summary.frequency, summary.stages);

    for (size_t index = 0; index < summary.stages; index++) {
        seismisfit_stage stage;
        seismisfit_misfit *misfit;
        double value;
        check(seismisfit_recipe_stage(recipe, index, &stage, &misfit));
        check(seismisfit_measure_gather_f64(misfit, &gather, predicted, observed, NULL, NULL, &value,
                                            NULL, NULL, NULL));
        printf("stage %.15e %zu\n", value, stage.iterations);
        printf("smoothing %.15e %.15e\n", stage.smoothing[0], stage.smoothing[1]);
        printf("model %.15e %.15e\n", stage.model_smoothing[0], stage.model_smoothing[1]);
        printf("kind %d %d\n", stage.preconditioner == SEISMISFIT_PRECONDITIONER_DEPTH, stage.is_wide);
        seismisfit_free(misfit);
    }
    seismisfit_recipe_free(recipe);
    return EXIT_SUCCESS;
}
