/* The gradient checker and the joint misfit print Rust's figures, and refuse what they must. */

#include <math.h>

#include "expect.h"

enum { TRACES = 2, SAMPLES = 12, SIZE = TRACES * SAMPLES };
static const double DT = 0.004;
/* Wave `k` is `k` radians on. The last two serve as windows. */
static double waves[5][SIZE];

/* Half the energy, with an adjoint source that is `*user` times what it should be. */
static int energy(void *user, const double *p, size_t samples, double *value, double *source) {
    if (!user) return 3;
    *value = 0.0;
    for (size_t i = 0; i < samples; i++) {
        *value += 0.5 * p[i] * p[i] * DT;
        if (source) source[i] = *(double *)user * p[i];
    }
    return 0;
}

static int forgetful(void *user, const float *p, size_t samples, double *value, float *source) {
    (void)user, (void)samples, (void)source;
    *value = p[0];
    return 0;
}

static double figure(const seismisfit_report *report, const char *name) {
    const double *values;
    size_t count = 0;
    ACCEPTS(seismisfit_report_figures(report, name, 0, &values, &count));
    return count == 1 ? values[0] : NAN;
}

static void print_verdict(seismisfit_report *report, double first) {
    const char *diagnosis = "";
    ACCEPTS(seismisfit_report_text(report, "diagnosis", 0, &diagnosis));
    printf("%s %.15e %.15e\n", diagnosis, first, figure(report, "tolerance"));
    seismisfit_report_free(report);
}

static void checks(const seismisfit_misfit *misfit) {
    seismisfit_shape trace = {1, {SAMPLES}, false}, shot = {2, {2, 2}, false}, cube = {3, {1, 2, 2}, false};
    const double *p = waves[1], *d = waves[0];
    const float single[2][4] = {{1, 2, 3, 4}, {0, 1, 5, 2}};
    seismisfit_report *report;
    double factor = 3.0;
    bool passed = false;
    ACCEPTS(seismisfit_check_gradient_f64(misfit, &trace, p, d, DT, 0.0, &passed, &report));
    print_verdict(report, passed);
    ACCEPTS(seismisfit_check_function_f64(energy, &factor, p, SAMPLES, DT, 1e-4, &passed, &report));
    print_verdict(report, figure(report, "error"));
    REQUIRE(!passed);
    ACCEPTS(seismisfit_check_gradient_f32(misfit, &shot, single[0], single[1], DT, 0.0, &passed, NULL));
    REQUIRE(passed);

    REFUSES(seismisfit_check_gradient_f64(misfit, &cube, p, d, DT, 0.0, &passed, &report), SHAPE, "3 axes");
    REQUIRE(report == NULL);
    REFUSES(seismisfit_check_gradient_f64(misfit, &trace, p, d, DT, -1.0, &passed, NULL), ARGUMENT, "tolerance");
    REFUSES(seismisfit_check_gradient_f64(misfit, &trace, p, d, DT, 0.0, NULL, NULL), POINTER, "passed");
    REFUSES(seismisfit_check_function_f64(NULL, NULL, p, SAMPLES, DT, 0.0, &passed, NULL), POINTER, "function");
    REFUSES(seismisfit_check_function_f64(energy, NULL, p, SAMPLES, DT, 0.0, &passed, NULL), ARGUMENT, "returned 3");
    REFUSES(seismisfit_check_function_f32(forgetful, NULL, single[0], 4, DT, 0.0, &passed, NULL), NON_FINITE, "source");
}

static void print_source(const char *label, double value, const double *source) {
    double moment = 0.0;
    for (int i = 0; i < SIZE; i++) moment += (i + 1) * source[i] * source[i];
    printf("%s %.15e %.15e\n", label, value, moment);
}

static void joint(const seismisfit_misfit *diving, const seismisfit_misfit *reflected) {
    seismisfit_gather gather = {TRACES, SAMPLES, SAMPLES, 1, DT, 0.0, 0};
    double terms[2] = {0.5, 8.0}, weights[TRACES] = {1.0, 3.0};
    double value, alone, background[SIZE], full[SIZE], values[2 * TRACES];
#define JOINT(...) \
    seismisfit_measure_joint_f64(diving, reflected, &gather, waves[1], waves[2], waves[0], waves[3], __VA_ARGS__)
    ACCEPTS(JOINT(waves[4], terms, weights, &value, background, full, values, NULL));
    print_source("background", value, background);
    print_source("full", value, full);
    printf("terms %.15e %.15e\n", values[1], values[TRACES]);
    ACCEPTS(JOINT(waves[4], terms, weights, &alone, NULL, NULL, NULL, NULL));
    REQUIRE(alone == value);

    terms[0] = -1.0;
    REFUSES(JOINT(waves[4], terms, NULL, &value, NULL, NULL, NULL, NULL), ARGUMENT, "diving_weight");
    REFUSES(JOINT(NULL, NULL, NULL, &value, NULL, NULL, NULL, NULL), POINTER, "reflected_window");
    REFUSES(JOINT(waves[4], NULL, NULL, &value, full, full, NULL, NULL), SHAPE, "overlaps full_source");
    REFUSES(JOINT(waves[4], NULL, NULL, &value, NULL, waves[0], NULL, NULL), SHAPE, "overlaps observed");
}

int main(void) {
    seismisfit_misfit *misfit, *normalized;
    for (int k = 0; k < 5; k++)
        for (int i = 0; i < SIZE; i++) waves[k][i] = k < 3 ? sin(0.5 * i + k) : fabs(sin(0.5 * i + k));
    ACCEPTS(seismisfit_create("least_squares", NULL, &misfit));
    ACCEPTS(seismisfit_normalized(misfit, &normalized));
    checks(misfit);
    joint(misfit, normalized);
    seismisfit_free(misfit);
    seismisfit_free(normalized);
    return failures > 0;
}
