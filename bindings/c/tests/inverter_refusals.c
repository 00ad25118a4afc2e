/* Each misuse of an inverter gives its code, names its cause, and leaves the run usable: all of
 * them happen to one run, which still ends. */

#define _POSIX_C_SOURCE 200809L

#include <math.h>
#include <stdint.h>
#include <sys/stat.h>

#include "expect.h"

enum { SAMPLES = 32 };
static const seismisfit_shape GRID = {2, {2, 3}, false}, TURNED = {2, {3, 2}, false};
static const seismisfit_shape DATA = {2, {1, SAMPLES}, false};
static const double START[6] = {2000, 2001, 2002, 2003, 2004, 2005}, SLOPE[6] = {1, 2, 3, 4, 5, 6};
static const double SOURCE[2] = {0, 0}, RECEIVER[2] = {100, 0};
static double p[SAMPLES], d[SAMPLES], r[SAMPLES], model[6];

static seismisfit_inverter *run;
static const size_t *shots;
static size_t count;
static bool needs_gradient;

static int next(void) { return seismisfit_inverter_next(run, &shots, &count, &needs_gradient); }

/* Answers steps until one needs a gradient or the run has ended. */
static void look(void) {
    while (count > 0 && !needs_gradient && !failures) {
        ACCEPTS(seismisfit_step_measure_f64(run, 0, &DATA, p, d, NULL));
        ACCEPTS(next());
    }
}

static void setting_up(const seismisfit_misfit *misfit) {
    double spacing = 50.0, backwards[2] = {3000, 1000};
    seismisfit_shape four = {4, {1, 1, 1}, false}, huge = {3, {SIZE_MAX, 2, 2}, false};
    REFUSES(seismisfit_inverter_create(NULL, 1, 0.02, NULL, &run), POINTER, "spacing");
    REFUSES(seismisfit_inverter_create(&spacing, 1, 0.02, "steps=3", &run), ARGUMENT, "gradients");
    REFUSES(next(), POINTER, "run");
    ACCEPTS(seismisfit_inverter_create(&spacing, 1, 0.02, "wavelet=known gradients=2 frequency=5", &run));
    REFUSES(next(), STEP, "not been started");
    REFUSES(seismisfit_inverter_add_shot_f64(run, 2, SOURCE, RECEIVER, &DATA, d, NULL), STEP, "no parameter");

    REFUSES(seismisfit_inverter_add_parameter_f64(run, "", &GRID, START, NULL, NULL), ARGUMENT, "empty");
    REFUSES(seismisfit_inverter_add_parameter_f64(run, "vp", &four, START, NULL, NULL), SHAPE, "4 axes");
    REFUSES(seismisfit_inverter_add_parameter_f64(run, "vp", &huge, START, NULL, NULL), SHAPE, "memory");
    REFUSES(seismisfit_inverter_add_parameter_f64(run, "vp", &GRID, START, backwards, NULL), ARGUMENT, "upper");
    ACCEPTS(seismisfit_inverter_add_parameter_f64(run, "vp", &GRID, START, NULL, NULL));
    REFUSES(seismisfit_inverter_add_parameter_f64(run, "vp", &GRID, START, NULL, NULL), ARGUMENT, "two");
    REFUSES(seismisfit_inverter_add_parameter_f64(run, "vs", &TURNED, START, NULL, NULL), SHAPE, "[3, 2]");
    REFUSES(seismisfit_inverter_start(run, NULL, NULL, NULL), ARGUMENT, "shots");
    ACCEPTS(seismisfit_inverter_add_parameter_f64(run, "vs", &GRID, START, NULL, NULL));

    r[3] = NAN;
    REFUSES(seismisfit_inverter_add_shot_f64(run, 2, SOURCE, RECEIVER, &DATA, r, NULL), NON_FINITE, "shot 0");
    REFUSES(seismisfit_inverter_add_shot_f64(run, 0, SOURCE, RECEIVER, &DATA, d, NULL), ARGUMENT, "0 coordinates");
    REFUSES(seismisfit_inverter_add_shot_f64(run, 2, SOURCE, NULL, &DATA, d, NULL), POINTER, "receivers");
    ACCEPTS(seismisfit_inverter_add_shot_f64(run, 2, SOURCE, RECEIVER, &DATA, d, NULL));
    REFUSES(seismisfit_inverter_add_parameter_f64(run, "rho", &GRID, START, NULL, NULL), STEP, "before");

    seismisfit_recipe *recipe;
    seismisfit_stage stage = {.iterations = 1, .preconditioner = 7};
    seismisfit_misfit *misfits[] = {(seismisfit_misfit *)misfit};
    REFUSES(seismisfit_recipe_from_stages(&stage, misfits, 1, 5.0, &recipe), ARGUMENT, "preconditioner");
    stage.preconditioner = SEISMISFIT_PRECONDITIONER_DEPTH;
    ACCEPTS(seismisfit_recipe_from_stages(&stage, misfits, 1, 5.0, &recipe));
    REFUSES(seismisfit_inverter_start(run, misfit, recipe, NULL), ARGUMENT, "not both");
    seismisfit_recipe_free(recipe);
    REFUSES(seismisfit_inverter_start(run, misfit, NULL, "\xff"), ARGUMENT, "UTF-8");
    REFUSES(seismisfit_inverter_start(run, misfit, NULL, "folder/run"), FILE, "folder");
    REQUIRE(mkdir("folder", 0700) == 0);
    ACCEPTS(seismisfit_inverter_start(run, misfit, NULL, "folder/run"));
    REFUSES(seismisfit_inverter_start(run, misfit, NULL, NULL), STEP, "already");
}

static void looking(void) {
    seismisfit_shape shorter = {2, {1, SAMPLES - 1}, false};
    REFUSES(seismisfit_step_measure_f64(run, 0, &DATA, p, d, r), STEP, "no step is open");
    REFUSES(seismisfit_inverter_next(run, &shots, NULL, &needs_gradient), POINTER, "count");
    ACCEPTS(next());
    REQUIRE(count == 1 && shots[0] == 0 && !needs_gradient);
    REFUSES(seismisfit_step_model_f64(run, "rho", &GRID, model), ARGUMENT, "vp, vs");
    REFUSES(seismisfit_step_model_f64(run, "vp", &TURNED, model), SHAPE, "[3, 2]");
    REFUSES(seismisfit_inverter_model_f64(run, "vp", &GRID, NULL), POINTER, "model");
    REFUSES(seismisfit_step_measure_f64(run, 1, &DATA, p, d, r), STEP, "shot 1");
    REFUSES(seismisfit_step_measure_f64(run, 0, &shorter, p, d, r), SHAPE, "31");
    REFUSES(seismisfit_step_measure_f64(run, 0, &DATA, r, d, NULL), NON_FINITE, "predicted");
    REFUSES(seismisfit_step_add_gradient_f64(run, "vp", &GRID, SLOPE), STEP, "needs no gradient");
    REFUSES(seismisfit_step_reject(run), STEP, "starts from");
    REFUSES(next(), STEP, "shot 0 was not measured");
    ACCEPTS(seismisfit_step_measure_f64(run, shots[0], &DATA, p, d, NULL));

    REQUIRE(rename("folder", "moved") == 0);
    REFUSES(next(), FILE, "cannot be saved");
    REQUIRE(rename("moved", "folder") == 0);
    ACCEPTS(next());
    look();
    REQUIRE(needs_gradient);
}

static void descending(void) {
    unsigned char *meter, *tally;
    size_t size, tally_size;
    REFUSES(seismisfit_step_meter(run, 1, &meter, &size), STEP, "shot 1");
    REQUIRE(meter == NULL && size == 0);
    ACCEPTS(seismisfit_step_meter(run, 0, &meter, &size));
    REFUSES(seismisfit_meter_measure_f64(meter, size - 1, NULL, &DATA, p, d, r, &tally, &tally_size), ARGUMENT, "meter");
    REFUSES(seismisfit_meter_measure_f64(meter, size, NULL, &DATA, p, d, r, &tally, &tally_size), STEP, "misfit");
    REFUSES(seismisfit_step_add_tally(run, meter, size), ARGUMENT, "tally");
    seismisfit_bytes_free(meter, size);

    REFUSES(seismisfit_step_measure_f64(run, 0, &DATA, p, d, NULL), POINTER, "source");
    REFUSES(seismisfit_step_measure_f64(run, 0, &DATA, p, d, p), SHAPE, "overlaps predicted");
    ACCEPTS(seismisfit_step_measure_f64(run, 0, &DATA, p, d, r));
    REFUSES(seismisfit_step_measure_f64(run, 0, &DATA, p, d, r), STEP, "twice");
    REFUSES(seismisfit_step_add_gradient_f64(run, NULL, &GRID, SLOPE), STEP, "several");
    REFUSES(seismisfit_step_add_gradient_f64(run, "vp", &TURNED, SLOPE), SHAPE, "[3, 2]");
    REFUSES(seismisfit_step_add_penalty_f64(run, "vp", -1.0, &GRID, SLOPE), ARGUMENT, "penalty");
    REFUSES(seismisfit_step_add_illumination_f64(run, &TURNED, SLOPE), SHAPE, "illumination");
    ACCEPTS(seismisfit_step_add_gradient_f64(run, "vp", &GRID, SLOPE));
    REFUSES(next(), STEP, "gradient of vs");
    ACCEPTS(seismisfit_step_add_gradient_f64(run, "vs", &GRID, SLOPE));
    ACCEPTS(next());

    ACCEPTS(seismisfit_step_model_f64(run, NULL, &GRID, model));
    REQUIRE(model[5] < START[5]);
    ACCEPTS(seismisfit_step_reject(run));
    ACCEPTS(next());
    look();
    REQUIRE(count == 0);
    ACCEPTS(seismisfit_inverter_model_f64(run, NULL, &GRID, model));
    REQUIRE(!memcmp(model, START, sizeof model));
}

static void reporting(void) {
    seismisfit_inverter *loaded;
    seismisfit_report *report;
    const double *figures;
    const char *text;
    bool passed;
    REFUSES(seismisfit_inverter_save(run, NULL), POINTER, "path");
    REFUSES(seismisfit_inverter_load("missing", NULL, NULL, &loaded), FILE, "missing");
    REFUSES(seismisfit_inverter_verdict(run, &passed, NULL), STEP, "no check");
    ACCEPTS(seismisfit_inverter_report(run, &report));
    REFUSES(seismisfit_report_figures(report, "fit", 0, &figures, &count), ARGUMENT, "choose from frequency");
    REFUSES(seismisfit_report_figures(report, "shift", 1, &figures, &count), ARGUMENT, "past the last");
    ACCEPTS(seismisfit_report_figures(report, "shift", 0, &figures, &count));
    REQUIRE(count == 1 && fabs(figures[0] - 0.02) < 0.005);
    ACCEPTS(seismisfit_report_text(report, "summary", 1, &text));
    REQUIRE(text == NULL);
    seismisfit_report_free(report);
}

int main(void) {
    seismisfit_misfit *misfit;
    for (int i = 0; i < SAMPLES; i++) d[i] = p[(i + 1) % SAMPLES] = sin(0.6 * i) * exp(-pow((i - 12) / 4.0, 2));
    ACCEPTS(seismisfit_create("least_squares", NULL, &misfit));
    setting_up(misfit);
    seismisfit_free(misfit);
    looking();
    descending();
    reporting();
    seismisfit_inverter_free(run);
    return failures > 0;
}
