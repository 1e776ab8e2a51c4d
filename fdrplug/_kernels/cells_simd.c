/* The inner loops over single cells. The sums are whole numbers, so their order does not matter. */

#include <stddef.h>
#include <stdint.h>

#ifdef HAVE_CLONES
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORISED
#endif

enum { LANES = 16, PLANES = 13 }; /* bit p of a cell's word l says whether it is in split p * LANES + l */

#ifdef HAVE_CLONES
#include <immintrin.h>

/* Masked adds halve the work, and compilers do not find them. */
__attribute__((target("avx512f"))) static void add_by_masks(const int32_t *cells, const int32_t *values, ptrdiff_t size,
                                                            const uint16_t *members, int64_t *out) {
    __m512i sums[PLANES] = {{0}};
    for (ptrdiff_t i = 0; i < size; i++) {
        __m512i words = _mm512_cvtepu16_epi32(_mm256_loadu_si256((const void *)(members + (ptrdiff_t)cells[i] * LANES)));
        __m512i value = _mm512_set1_epi32(values[i]);
#pragma GCC unroll 13
        for (int plane = 0; plane < PLANES; plane++) {
            __mmask16 inside = _mm512_test_epi32_mask(words, _mm512_set1_epi32(1 << plane));
            sums[plane] = _mm512_mask_add_epi32(sums[plane], inside, sums[plane], value);
        }
    }
#pragma GCC unroll 13
    for (int plane = 0; plane < PLANES; plane++, out += LANES) {
        __m512i low = _mm512_cvtepi32_epi64(_mm512_castsi512_si256(sums[plane]));
        __m512i high = _mm512_cvtepi32_epi64(_mm512_extracti64x4_epi64(sums[plane], 1));
        _mm512_storeu_si512(out, _mm512_add_epi64(_mm512_loadu_si512(out), low));
        _mm512_storeu_si512(out + 8, _mm512_add_epi64(_mm512_loadu_si512(out + 8), high));
    }
}
#endif

/* Add each value to the sums of the splits that hold its cell. Trusts that no sum of them overflows 32 bits. */
VECTORISED void add_to_splits(const int32_t *restrict cells, const int32_t *restrict values, ptrdiff_t size,
                              const uint16_t *restrict members, int64_t *restrict out) {
#ifdef HAVE_CLONES
    if (__builtin_cpu_supports("avx512f")) {
        add_by_masks(cells, values, size, members, out);
        return;
    }
#endif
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
