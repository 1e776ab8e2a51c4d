/* The inner loops of mixture.pyx. Sums run in LANES fixed lanes, so every instruction set rounds alike. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef HAVE_CLONES
#define CLONED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define CLONED
#endif

#define LANES 8

/* exp to about 12 digits, without branches. Arguments are held within 200 of zero, so a square stays finite. */
static inline double bounded_exp(double x) {
    const double shifter = 6755399441055744.0; /* 1.5 * 2^52: adding it leaves the nearest integer in the low bits */
    x = 0.5 * (fabs(x + 200.0) - fabs(x - 200.0));
    double shifted = x * 1.4426950408889634 + shifter, power;
    double r = x - (shifted - shifter) * 0.6931471805599453, r2 = r * r, r4 = r2 * r2;
    double low = (1.0 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
    double middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    double high = (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800);
    uint64_t bits;
    memcpy(&bits, &shifted, 8);
    bits = (bits + 1023) << 52;
    memcpy(&power, &bits, 8);
    return (low + r4 * (middle + r4 * high)) * power;
}

CLONED void block_exp(double *restrict values, ptrdiff_t size) {
    for (ptrdiff_t i = 0; i < size; i++) values[i] = bounded_exp(values[i]);
}

CLONED void block_add_quadratic(double *restrict out, const double *restrict u, double linear, double square,
                                ptrdiff_t size) {
    for (ptrdiff_t i = 0; i < size; i++) out[i] += (linear + square * u[i]) * u[i];
}

CLONED void block_add(double *restrict out, const double *restrict values, ptrdiff_t size) {
    for (ptrdiff_t i = 0; i < size; i++) out[i] += values[i];
}

static inline double lane_sum(const double *lanes) {
    return ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
}

/* Multiply `values` by `factors` and return their sum. Trusts that `size` is a multiple of LANES. */
CLONED double block_scale(double *restrict values, const double *restrict factors, ptrdiff_t size) {
    double sums[LANES] = {0};
    for (ptrdiff_t i = 0; i < size; i++) values[i] *= factors[i];
    for (ptrdiff_t i = 0; i < size; i += LANES)
#pragma GCC unroll 1
        for (int lane = 0; lane < LANES; lane++) sums[lane] += values[i + lane];
    return lane_sum(sums);
}

/* Add the weighted sums of u and u^2 to `first` and `second`. Trusts that `size` is a multiple of LANES. */
CLONED void block_moments(const double *restrict weights, const double *restrict u, ptrdiff_t size, double *first,
                          double *second) {
    double firsts[LANES] = {0}, seconds[LANES] = {0};
    for (ptrdiff_t i = 0; i < size; i += LANES)
#pragma GCC unroll 1
        for (int lane = 0; lane < LANES; lane++) {
            double term = weights[i + lane] * u[i + lane];
            firsts[lane] += term;
            seconds[lane] += term * u[i + lane];
        }
    *first += lane_sum(firsts);
    *second += lane_sum(seconds);
}
