#include <stddef.h>

/* One more coin toss: mass stays with probability 1 - r, and moves up one place with probability r. */
#ifdef HAVE_CLONES
__attribute__((target_clones("avx512f", "avx2", "default")))
#endif
void bands_toss(const double *restrict before, double *restrict after, ptrdiff_t size, double r)
{
    const double stay = 1.0 - r;
    for (ptrdiff_t i = 0; i < size; i++)
        after[i] = stay * before[i] + r * before[i - 1];
}
