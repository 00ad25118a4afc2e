/* A solver for a well: a pulse goes down through the layers, and is recorded below each. */

#include <math.h>
#include <stddef.h>

enum { LAYERS = 5, SAMPLES = 128, SHOTS = 2 };
static const double DT = 0.016, SPACING = 400.0;

/* A Ricker wavelet of 5 Hz, or its slope, at a sample of the trace below a layer. The shots differ
 * only in when they are fired. */
static double pulse(const float *vp, size_t shot, int layer, int sample, int is_slope) {
    double time = sample * DT - 0.3 - 0.1 * shot, rate = pow(acos(-1.0) * 5.0, 2);
    for (int above = 0; above <= layer; above++) time -= SPACING / vp[above];
    double phase = rate * time * time;
    return (is_slope ? 2.0 * rate * time * (2.0 * phase - 3.0) : 1.0 - 2.0 * phase) * exp(-phase);
}

static void simulate(const float *vp, size_t shot, float *traces) {
    for (int i = 0; i < LAYERS * SAMPLES; i++) traces[i] = pulse(vp, shot, i / SAMPLES, i % SAMPLES, 0);
}

static void back_propagate(const float *vp, size_t shot, const float *source, float *gradient) {
    double below = 0.0;
    for (int layer = LAYERS - 1; layer >= 0; layer--) {
        for (int i = 0; i < SAMPLES; i++)
            below += source[layer * SAMPLES + i] * pulse(vp, shot, layer, i, 1) * DT;
        gradient[layer] = below * SPACING / (vp[layer] * vp[layer]);
    }
}
