/* A run ends at the same model, bit for bit, however it is interrupted, wherever its shots are
 * measured, and in whichever order its data lie. */

#include "../examples/well.h"
#include "expect.h"

enum { SIZE = LAYERS * SAMPLES };
enum way { PLAIN, SAVED, RESTARTED, METERED, TRANSPOSED, CHECKED, WAYS };

static const seismisfit_shape GRID = {1, {LAYERS}, false};
static const seismisfit_shape ROWS = {2, {LAYERS, SAMPLES}, false}, COLUMNS = {2, {LAYERS, SAMPLES}, true};
static const float START[LAYERS] = {2000, 2000, 2000, 2000, 2000};
static const float TRUTH[LAYERS] = {2020, 2040, 2060, 2080, 2100};
static float observed[SHOTS][SIZE];

static void transpose(const float *from, int rows, float *to) {
    for (int i = 0; i < SIZE; i++) to[i % (SIZE / rows) * rows + i / (SIZE / rows)] = from[i];
}

static seismisfit_inverter *begin(const seismisfit_misfit *misfit, const char *checkpoint) {
    seismisfit_inverter *run;
    double top = 0.0, receivers[LAYERS] = {400, 800, 1200, 1600, 2000};
    ACCEPTS(seismisfit_inverter_create(&SPACING, 1, DT, "gradients=4", &run));
    ACCEPTS(seismisfit_inverter_add_parameter_f32(run, "vp", &GRID, START, NULL, NULL));
    for (int shot = 0; shot < SHOTS; shot++)
        ACCEPTS(seismisfit_inverter_add_shot_f32(run, 1, &top, receivers, &ROWS, observed[shot], NULL));
    ACCEPTS(seismisfit_inverter_start(run, misfit, NULL, checkpoint));
    return run;
}

static void measure(seismisfit_inverter *run, const seismisfit_misfit *misfit, enum way way,
                    size_t shot, const float *predicted, float *source) {
    if (way == METERED) {
        unsigned char *meter, *tally;
        size_t meter_size, tally_size;
        ACCEPTS(seismisfit_step_meter(run, shot, &meter, &meter_size));
        ACCEPTS(seismisfit_meter_measure_f32(meter, meter_size, misfit, &ROWS, predicted,
                                             observed[shot], source, &tally, &tally_size));
        ACCEPTS(seismisfit_step_add_tally(run, tally, tally_size));
        seismisfit_bytes_free(meter, meter_size);
        seismisfit_bytes_free(tally, tally_size);
    } else if (way == TRANSPOSED) {
        float p[SIZE], d[SIZE], r[SIZE] = {0};
        transpose(predicted, LAYERS, p);
        transpose(observed[shot], LAYERS, d);
        ACCEPTS(seismisfit_step_measure_f32(run, shot, &COLUMNS, p, d, r));
        transpose(r, SAMPLES, source);
    } else {
        ACCEPTS(seismisfit_step_measure_f32(run, shot, &ROWS, predicted, observed[shot], source));
    }
}

/* Opens the next step and answers it, with each gradient times `sign`. False if there is none. */
static bool step(seismisfit_inverter **run, const seismisfit_misfit *misfit, enum way way, float sign) {
    const size_t *shots;
    size_t count = 0;
    bool needs_gradient;
    float model[LAYERS], gradient[LAYERS], predicted[SIZE], source[SIZE];
    ACCEPTS(seismisfit_inverter_next(*run, &shots, &count, &needs_gradient));
    if (way == SAVED || way == RESTARTED) {
        if (way == SAVED) ACCEPTS(seismisfit_inverter_save(*run, "saved.run"));
        seismisfit_inverter_free(*run);
        if (way == SAVED) ACCEPTS(seismisfit_inverter_load("saved.run", misfit, NULL, run));
        else *run = begin(misfit, "checkpoint.run");
        ACCEPTS(seismisfit_inverter_next(*run, &shots, &count, &needs_gradient));
    }
    for (size_t k = 0; k < count; k++) {
        ACCEPTS(seismisfit_step_model_f32(*run, NULL, &GRID, model));
        simulate(model, shots[k], predicted);
        measure(*run, misfit, way, shots[k], predicted, source);
        if (!needs_gradient) continue;
        back_propagate(model, shots[k], source, gradient);
        for (int layer = 0; layer < LAYERS; layer++) gradient[layer] *= sign;
        ACCEPTS(seismisfit_step_add_gradient_f32(*run, NULL, &GRID, gradient));
    }
    return count > 0 && !failures;
}

static void check(seismisfit_inverter *run, float sign, const char *wanted) {
    seismisfit_report *report;
    const char *diagnosis = "";
    bool passed = false;
    ACCEPTS(seismisfit_inverter_check(run));
    while (step(&run, NULL, PLAIN, sign)) {}
    ACCEPTS(seismisfit_inverter_verdict(run, &passed, &report));
    ACCEPTS(seismisfit_report_text(report, "diagnosis", 0, &diagnosis));
    REQUIRE(passed == (sign > 0) && !strcmp(diagnosis, wanted));
    seismisfit_report_free(report);
}

static void compare_ways(const seismisfit_misfit *misfit) {
    double models[WAYS][LAYERS];
    for (enum way way = PLAIN; way < WAYS; way++) {
        seismisfit_inverter *run = begin(misfit, way == RESTARTED ? "checkpoint.run" : NULL);
        if (way == CHECKED) {
            step(&run, misfit, way, 1);
            check(run, 1, "correct");
            check(run, -1, "wrong_sign");
        }
        while (step(&run, misfit, way, 1)) {}
        ACCEPTS(seismisfit_inverter_model_f64(run, NULL, &GRID, models[way]));
        REQUIRE(!memcmp(models[way], models[PLAIN], sizeof models[way]));
        seismisfit_inverter_free(run);
    }
    REQUIRE(models[PLAIN][LAYERS - 1] != START[LAYERS - 1]);
    REQUIRE(remove("checkpoint.run") == 0);
}

int main(void) {
    seismisfit_misfit *misfit;
    for (int shot = 0; shot < SHOTS; shot++) simulate(TRUTH, shot, observed[shot]);
    ACCEPTS(seismisfit_create("least_squares", NULL, &misfit));
    compare_ways(NULL);
    compare_ways(misfit);
    seismisfit_free(misfit);
    return failures > 0;
}
