/* What the tests in C assert. A test's `main` returns whether there were `failures`. */

#include <stdio.h>
#include <string.h>

#include "seismisfit.h"

static int failures;

static void expect(int line, int code, int wanted, const char *cause) {
    if (code != wanted || !strstr(seismisfit_last_error(), cause)) {
        fprintf(stderr, "line %d: code %d, \"%s\"; wanted code %d, \"%s\"\n", line, code,
                seismisfit_last_error(), wanted, cause);
        failures++;
    }
}

#define ACCEPTS(call) expect(__LINE__, call, SEISMISFIT_OK, "")
#define REFUSES(call, code, cause) expect(__LINE__, call, SEISMISFIT_ERROR_##code, cause)
#define REQUIRE(holds) \
    ((holds) ? 0 : (fprintf(stderr, "line %d: %s is false\n", __LINE__, #holds), failures++))
