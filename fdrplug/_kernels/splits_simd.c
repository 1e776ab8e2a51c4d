/* The inner loops over splits. Each sum runs over the samples in order, so every instruction set rounds alike. */

#include <stddef.h>

#ifdef HAVE_CLONES
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORISED
#endif

enum { ROWS = 4, SPLITS = 16 }; /* one tile, which stays in registers */

/* out = (rows . members)^2 * scale. Trusts that n_rows and n_splits are whole numbers of tiles. */
VECTORISED void squared_sums(const double *restrict rows, ptrdiff_t n_rows, const double *restrict members,
                             const double *restrict scale, ptrdiff_t n_samples, ptrdiff_t n_splits,
                             double *restrict out) {
    for (ptrdiff_t split = 0; split < n_splits; split += SPLITS) {
        for (ptrdiff_t row = 0; row < n_rows; row += ROWS) {
            double a[SPLITS] = {0}, b[SPLITS] = {0}, c[SPLITS] = {0}, d[SPLITS] = {0};
            const double *x = rows + row * n_samples, *member = members + split;
            for (ptrdiff_t j = 0; j < n_samples; j++, member += n_splits) {
                double xa = x[j], xb = x[n_samples + j], xc = x[2 * n_samples + j], xd = x[3 * n_samples + j];
                for (int s = 0; s < SPLITS; s++) {
                    a[s] += xa * member[s];
                    b[s] += xb * member[s];
                    c[s] += xc * member[s];
                    d[s] += xd * member[s];
                }
            }
            double *to = out + row * n_splits + split;
            for (int s = 0; s < SPLITS; s++) to[s] = a[s] * a[s] * scale[split + s];
            for (int s = 0; s < SPLITS; s++) to[n_splits + s] = b[s] * b[s] * scale[split + s];
            for (int s = 0; s < SPLITS; s++) to[2 * n_splits + s] = c[s] * c[s] * scale[split + s];
            for (int s = 0; s < SPLITS; s++) to[3 * n_splits + s] = d[s] * d[s] * scale[split + s];
        }
    }
}

VECTORISED ptrdiff_t count_above(const double *restrict values, ptrdiff_t size, double limit) {
    ptrdiff_t count = 0;
    for (ptrdiff_t i = 0; i < size; i++) count += values[i] > limit;
    return count;
}
