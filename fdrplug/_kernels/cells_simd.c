/* The inner loops over single cells. The sums are whole numbers, so their order does not matter. */

#include <stddef.h>
#include <stdint.h>

#ifdef HAVE_CLONES
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORISED
#endif

enum { LANES = 16, PLANES = 13 }; /* bit p of a cell's word l says whether it is in split p * LANES + l */

/* Add each value to the sums of the splits that hold its cell. Trusts that no sum of them overflows 32 bits. */
VECTORISED void add_to_splits(const int32_t *restrict cells, const int32_t *restrict values, ptrdiff_t size,
                              const uint16_t *restrict members, int64_t *restrict out) {
#ifdef __GNUC__
    typedef int32_t Sums __attribute__((vector_size(4 * LANES)));
    typedef uint16_t Words __attribute__((vector_size(2 * LANES), aligned(2)));
    Sums sums[PLANES] = {{0}};
    for (ptrdiff_t i = 0; i < size; i++) {
        Sums words = __builtin_convertvector(*(const Words *)(members + (ptrdiff_t)cells[i] * LANES), Sums);
#pragma GCC unroll 13
        for (int plane = 0; plane < PLANES; plane++) sums[plane] += ((words << (31 - plane)) >> 31) & values[i];
    }
#else
    int32_t sums[PLANES][LANES] = {{0}};
    for (ptrdiff_t i = 0; i < size; i++)
        for (int plane = 0; plane < PLANES; plane++)
            for (int lane = 0; lane < LANES; lane++)
                sums[plane][lane] += -((members[(ptrdiff_t)cells[i] * LANES + lane] >> plane) & 1) & values[i];
#endif
    for (int plane = 0; plane < PLANES; plane++)
        for (int lane = 0; lane < LANES; lane++) out[plane * LANES + lane] += sums[plane][lane];
}

/* Count the values that are not zero, fractional, negative, above `large`, and not finite. Trusts size < 2^31. */
#define TALLY(name, real, whole_from)                                                            \
    VECTORISED void name(const real *restrict values, ptrdiff_t size, real large, int64_t *out) { \
        int32_t filled = 0, fractional = 0, negative = 0, above = 0, broken = 0;                 \
        for (ptrdiff_t i = 0; i < size; i++) {                                                   \
            real value = values[i];                                                              \
            filled += value != 0;                                                                \
            fractional += (value < whole_from) & ((value + whole_from) - whole_from != value);   \
            negative += value < 0;                                                               \
            above += value > large;                                                              \
            broken += value - value != 0;                                                        \
        }                                                                                        \
        out[0] += filled, out[1] += fractional, out[2] += negative, out[3] += above, out[4] += broken; \
    }

TALLY(tally_floats, float, 0x1p23f)
TALLY(tally_doubles, double, 0x1p52)
