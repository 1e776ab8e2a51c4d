/* The inner loop over a matrix's values. */

#include <stddef.h>
#include <stdint.h>

#ifdef HAVE_CLONES
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORISED
#endif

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
