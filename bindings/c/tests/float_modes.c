/* A host that traps, flushes denormals or rounds another way gets the same bits, on its own thread and
 * on ours, and keeps its mode and its flags. */

#define _GNU_SOURCE
#include <fenv.h>
#include <math.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "expect.h"

enum { TRACES = 8, SAMPLES = 300, TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW };

static const char *const MISFITS[][2] = {
    {"least_squares", ""}, {"traveltime", ""}, {"awi", ""}, {"lawi", "sigma=0.1"},
    {"envelope", ""}, {"wasserstein", ""}, {"rgls", ""}, {"soft_dtw", "max_shift=0.1"},
    {"graph_space_transport", "max_shift=0.1"}, {"instantaneous_phase", ""},
    {"double_difference", ""}, {"multitaper", "min_frequency=2 max_frequency=20"},
};
enum { COUNT = sizeof MISFITS / sizeof *MISFITS };

static float predicted[TRACES][SAMPLES], observed[TRACES][SAMPLES], spoilt[TRACES][SAMPLES];

typedef struct {
    double values[COUNT];
    float sources[COUNT][TRACES][SAMPLES];
} results;

/* It does no arithmetic of its own. */
static void measure_all(size_t threads, results *found) {
    seismisfit_gather gather = {.traces = TRACES, .samples = SAMPLES, .trace_stride = SAMPLES,
                                .sample_stride = 1, .dt = 0.004, .threads = threads};
    seismisfit_gather timeless = gather;
    timeless.dt = NAN;
    for (int i = 0; i < COUNT; i++) {
        seismisfit_misfit *misfit;
        double *value = &found->values[i];
        float *p = (float *)predicted, *d = (float *)observed, *source = (float *)found->sources[i];
        ACCEPTS(seismisfit_create(MISFITS[i][0], MISFITS[i][1], &misfit));
        REFUSES(seismisfit_measure_gather_f32(misfit, &timeless, p, d, NULL, NULL, value, source,
                                              NULL, NULL), ARGUMENT, "dt");
        REFUSES(seismisfit_measure_gather_f32(misfit, &gather, (float *)spoilt, d, NULL, NULL, value,
                                              source, NULL, NULL), NON_FINITE, "predicted");
        ACCEPTS(seismisfit_measure_gather_f32(misfit, &gather, p, d, NULL, NULL, value, source, NULL,
                                              NULL));
        seismisfit_free(misfit);
    }
    seismisfit_misfit *none;
    REFUSES(seismisfit_create("lawi", "sigma=nan", &none), ARGUMENT, "sigma");
}

static void trap(void) { feenableexcept(TRAPS); }

static void round_up(void) { fesetround(FE_UPWARD); }

static void flush(void) {
#ifdef __x86_64__
    _mm_setcsr(_mm_getcsr() | 0x8040);
#endif
}

/* The whole mode with its flags, where there is one register for it. */
static unsigned mode(void) {
#ifdef __x86_64__
    return _mm_getcsr();
#else
    return (unsigned)(fegetexcept() | fegetround());
#endif
}

int main(void) {
    /* The wavelets' tails are denormal, and some traces are silent, faint or loud. */
    const double gains[TRACES][2] = {{1, 1}, {0, 1}, {1, 0}, {0, 0}, {1e-15, 1e-15}, {1e15, 1e15},
                                     {-1, 1}, {1, 1}};
    for (int k = 0; k < TRACES; k++) {
        for (int i = 0; i < SAMPLES; i++) {
            double late = pow(0.1 * (i - 140 - k), 2), early = pow(0.1 * (i - 130), 2);
            predicted[k][i] = (float)(gains[k][0] * (1 - 2 * late) * exp(-late));
            observed[k][i] = (float)(gains[k][1] * (1 - 2 * early) * exp(-early));
        }
    }
    memcpy(spoilt, predicted, sizeof spoilt);
    spoilt[6][7] = NAN;

    static results expected, found;
    measure_all(1, &expected);
    void (*const changes[])(void) = {trap, round_up, flush};
    for (int change = 0; change < 3; change++) {
        for (size_t threads = 1; threads <= 2; threads++) {
            fesetenv(FE_DFL_ENV);
            changes[change]();
            unsigned before = mode();
            memset(&found, 0, sizeof found);
            measure_all(threads, &found);
            REQUIRE(mode() == before);
            REQUIRE(memcmp((void *)&found, (void *)&expected, sizeof found) == 0);
        }
    }
    return failures != 0;
}
