/* Each misuse that can be detected gives its code and names its cause. Run under valgrind, this
 * also shows that nothing is read, written or leaked on the way. */

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "expect.h"

static void making(seismisfit_misfit *misfit) {
    seismisfit_misfit *made = misfit;
    REFUSES(seismisfit_create(NULL, "", &made), POINTER, "name is a null pointer");
    failures += made != NULL;
    REFUSES(seismisfit_create("least_squares", "", NULL), POINTER, "result");
    REFUSES(seismisfit_create("lsq", NULL, &made), ARGUMENT, "choose from least_squares");
    REFUSES(seismisfit_create("\xff", NULL, &made), ARGUMENT, "not a misfit");
    REFUSES(seismisfit_create("lawi", NULL, &made), ARGUMENT, "sigma");
    REFUSES(seismisfit_create("lawi", "sigma=nan", &made), ARGUMENT, "sigma is NaN");
    REFUSES(seismisfit_create("awi", "sigma=1", &made), ARGUMENT, "not an option of awi");

    seismisfit_window backwards = {2.0, 1.0, 0.0};
    REFUSES(seismisfit_windowed(NULL, &backwards, 1, &made), POINTER, "misfit");
    REFUSES(seismisfit_windowed(misfit, NULL, 1, &made), POINTER, "windows");
    REFUSES(seismisfit_windowed(misfit, &backwards, 1, &made), ARGUMENT, "end");
    REFUSES(seismisfit_windowed(misfit, &backwards, SIZE_MAX, &made), SHAPE, "not fit in memory");
    REFUSES(seismisfit_bandpassed(misfit, 8.0, 3.0, 0, &made), ARGUMENT, "high");
    REFUSES(seismisfit_bandpassed(misfit, 3.0, 0.0, 99, &made), ARGUMENT, "order");
    REFUSES(seismisfit_normalized(NULL, &made), POINTER, "misfit");
    REFUSES(seismisfit_onset_gained(NULL, 0.2, 1e-4, &made), POINTER, "misfit");
    REFUSES(seismisfit_onset_gained(misfit, 0.2, 0.0, &made), ARGUMENT, "level");
    REFUSES(seismisfit_is_exact_gradient(misfit, NULL), POINTER, "exact");

    seismisfit_misfit *terms[] = {misfit, NULL};
    double weights[] = {-1.0, 1.0};
    REFUSES(seismisfit_weighted_sum(terms, weights, 2, &made), POINTER, "a term");
    REFUSES(seismisfit_weighted_sum(terms, NULL, 1, &made), POINTER, "weights");
    REFUSES(seismisfit_weighted_sum(terms, weights, 1, &made), ARGUMENT, "weight is -1");
    REFUSES(seismisfit_weighted_sum(terms, weights, 0, &made), ARGUMENT, "at least one");
    seismisfit_free(NULL);
}

static void wrapping_without_end(const seismisfit_misfit *misfit) {
    seismisfit_misfit *inner, *outer;
    int code = seismisfit_normalized(misfit, &inner);
    while (code == SEISMISFIT_OK && (code = seismisfit_normalized(inner, &outer)) == SEISMISFIT_OK) {
        seismisfit_free(inner);
        inner = outer;
    }
    REFUSES(code, ARGUMENT, "over the limit of 30");

    /* The deepest misfit that is allowed fits on a worker's stack. */
    seismisfit_gather gather = {2, 2, 2, 1, 1.0, 0.0, 2};
    double p[] = {1, 2, 3, 4}, r[4], value;
    ACCEPTS(seismisfit_measure_gather_f64(inner, &gather, p, p, NULL, NULL, &value, r, NULL, NULL));
    seismisfit_free(inner);
}

static void products(const seismisfit_misfit *misfit) {
    const int exact = SEISMISFIT_HESSIAN_EXACT;
    float p[] = {1, 2, 3, 4}, v[] = {5, 6, 7, NAN}, h[4];
    ACCEPTS(seismisfit_hessian_product_f32(misfit, p, p, v, 3, 1.0, exact, h));
    REQUIRE(h[0] == 5 && h[2] == 7);
    REFUSES(seismisfit_hessian_product_f32(misfit, p, p, NULL, 3, 1.0, exact, h), POINTER, "direction");
    REFUSES(seismisfit_hessian_product_f32(misfit, p, p, v, 3, 1.0, exact, v), SHAPE, "overlaps direction");
    REFUSES(seismisfit_hessian_product_f32(misfit, p, p, v, 0, 1.0, exact, h), SHAPE, "0 samples");
    REFUSES(seismisfit_hessian_product_f32(misfit, p, p, v, 3, 1.0, 2, h), ARGUMENT, "kind is 2");
    REFUSES(seismisfit_hessian_product_f32(misfit, p, p, v, 4, 1.0, exact, h), NON_FINITE, "direction is NaN");

    /* Time is the slow axis, and the trace with NaN has no weight. */
    seismisfit_gather gather = {2, 2, 1, 2, 1.0, 0.0, 2};
    double weights[] = {3, 0};
    ACCEPTS(seismisfit_hessian_product_gather_f32(misfit, &gather, p, p, v, NULL, weights, exact, h));
    REQUIRE(h[0] == 15 && h[1] == 0 && h[2] == 21 && h[3] == 0);

    seismisfit_misfit *rgls;
    double trace[] = {1, 2}, product[2];
    ACCEPTS(seismisfit_create("rgls", NULL, &rgls));
    REFUSES(seismisfit_hessian_product_f64(rgls, trace, trace, trace, 2, 1.0, exact, product), ARGUMENT,
            "no second derivative");
    seismisfit_free(rgls);
}

static void traces(const seismisfit_misfit *misfit) {
    float p[] = {1, 2, 3e38f}, d[] = {1, 1, -3e38f}, gap[] = {1, NAN}, r[3];
    double value;
    REFUSES(seismisfit_measure_f32(NULL, p, d, 2, 1, &value, r, NULL), POINTER, "misfit");
    REFUSES(seismisfit_measure_f32(misfit, NULL, d, 2, 1, &value, r, NULL), POINTER, "predicted");
    REFUSES(seismisfit_measure_f32(misfit, p, NULL, 2, 1, &value, r, NULL), POINTER, "observed");
    REFUSES(seismisfit_measure_f32(misfit, p, d, 2, 1, NULL, r, NULL), POINTER, "value");
    const float *odd = (const float *)((uintptr_t)p + 1);
    REFUSES(seismisfit_measure_f32(misfit, odd, d, 2, 1, &value, r, NULL), POINTER, "not aligned");
    REFUSES(seismisfit_measure_f32(misfit, p, d, 0, 1, &value, r, NULL), SHAPE, "0 samples");
    REFUSES(seismisfit_measure_f32(misfit, p, d, SIZE_MAX, 1, &value, r, NULL), SHAPE, "not fit");
    REFUSES(seismisfit_measure_f32(misfit, p, d, 2, 0, &value, r, NULL), ARGUMENT, "dt is 0");
    REFUSES(seismisfit_measure_f32(misfit, p, gap, 2, 1, &value, r, NULL), NON_FINITE, "sample 1");
    REFUSES(seismisfit_measure_f32(misfit, p, d, 3, 1, &value, r, NULL), OVERFLOW, "f32");
    REFUSES(seismisfit_measure_f32(misfit, p, d, 2, 1, &value, p + 1, NULL), SHAPE,
            "source overlaps predicted");
    ACCEPTS(seismisfit_measure_f32(misfit, p, p, 2, 1, &value, NULL, NULL));
}

static int strided(const seismisfit_misfit *misfit, size_t traces, ptrdiff_t trace_stride,
                   ptrdiff_t sample_stride) {
    seismisfit_gather gather = {traces, 3, trace_stride, sample_stride, 1.0, 0.0, 1};
    double p[6] = {0}, r[6], value;
    return seismisfit_measure_gather_f64(misfit, &gather, p, p, NULL, NULL, &value, r, NULL, NULL);
}

static void gathers(const seismisfit_misfit *misfit) {
    ACCEPTS(strided(misfit, 2, 3, 1));
    ACCEPTS(strided(misfit, 2, 1, 2));
    ACCEPTS(strided(misfit, 1, PTRDIFF_MIN, 2));
    REFUSES(strided(misfit, 2, 2, 1), SHAPE, "trace_stride 2 and sample_stride 1, overlap");
    REFUSES(strided(misfit, 2, 0, 1), SHAPE, "overlap");
    REFUSES(strided(misfit, 2, 3, 0), SHAPE, "overlap");
    REFUSES(strided(misfit, 1, 3, 0), SHAPE, "overlap");
    REFUSES(strided(misfit, 2, 1, PTRDIFF_MAX), SHAPE, "not fit in memory");
    REFUSES(strided(misfit, 2, PTRDIFF_MIN, 1), SHAPE, "not fit in memory");
    REFUSES(strided(misfit, 2, PTRDIFF_MAX / 4, 1), SHAPE, "not fit in memory");
    REFUSES(strided(misfit, 2, -(PTRDIFF_MAX / 9), 1), SHAPE, "not fit in memory");
    REFUSES(strided(misfit, SIZE_MAX, 3, 1), SHAPE, "not fit in memory");

    seismisfit_gather gather = {2, 2, 2, 1, 1.0, 0.0, SIZE_MAX};
    double p[] = {1, 2, 3, 4}, gap[] = {1, 2, NAN, 4}, weights[] = {1, -1}, r[4], value;
    REFUSES(seismisfit_measure_gather_f64(misfit, NULL, p, p, NULL, NULL, &value, r, NULL, NULL),
            POINTER, "gather");
    REFUSES(seismisfit_measure_gather_f64(misfit, &gather, p, gap, NULL, NULL, &value, r, NULL, NULL),
            NON_FINITE, "observed is NaN at sample 0 of trace 1");
    REFUSES(seismisfit_measure_gather_f64(misfit, &gather, p, p, NULL, weights, &value, r, NULL, NULL),
            ARGUMENT, "trace 1: weight is -1");
    REFUSES(seismisfit_measure_gather_f64(misfit, &gather, p, p, gap, NULL, &value, gap, NULL, NULL),
            SHAPE, "source overlaps window");
    REFUSES(seismisfit_measure_gather_f64(misfit, &gather, p, p, NULL, NULL, &value, r, r + 2, NULL),
            SHAPE, "source overlaps trace_values");
}

static void recipes(void) {
    seismisfit_gather gather = {1, 8, 8, 1, 1.0, 0.0, 0};
    float dead[8] = {0}, gap[8] = {1, NAN}, alive[8] = {0, 1, 0, -1};
    seismisfit_recipe *recipe;
    REFUSES(seismisfit_recipe_create_f32(NULL, alive, 0.0, &recipe), POINTER, "gather");
    REFUSES(seismisfit_recipe_create_f32(&gather, dead, 0.0, &recipe), ARGUMENT, "dead");
    REFUSES(seismisfit_recipe_create_f32(&gather, gap, 0.0, &recipe), NON_FINITE, "sample 1");
    REFUSES(seismisfit_recipe_create_f32(&gather, alive, 9.0, &recipe), ARGUMENT, "frequency");
    failures += recipe != NULL;

    seismisfit_stage stage;
    seismisfit_misfit *misfit;
    ACCEPTS(seismisfit_recipe_create_f32(&gather, alive, 0.0, &recipe));
    REFUSES(seismisfit_recipe_summarize(recipe, NULL), POINTER, "summary");
    REFUSES(seismisfit_recipe_stage(recipe, 999, &stage, &misfit), ARGUMENT, "index is 999");
    REFUSES(seismisfit_recipe_stage(recipe, 0, NULL, &misfit), POINTER, "stage");
    seismisfit_recipe_free(recipe);
    seismisfit_recipe_free(NULL);
}

int main(void) {
    seismisfit_misfit *misfit;
    ACCEPTS(seismisfit_create("least_squares", NULL, &misfit));
    making(misfit);
    wrapping_without_end(misfit);
    products(misfit);
    traces(misfit);
    gathers(misfit);
    recipes();
    seismisfit_free(misfit);
    return failures != 0;
}
