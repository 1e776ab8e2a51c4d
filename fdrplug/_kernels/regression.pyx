"""A regression for every feature, and the tally of its decoy labellings."""

from libc.stdint cimport int64_t

import numpy as np

cdef extern from *:
    """
    void fit_rows(int, const double *, const double *, ptrdiff_t, ptrdiff_t, const double *, const double *,
                  const double *, ptrdiff_t, const int64_t *, const int64_t *, const double *,
                  const int64_t *, const int64_t *, double, double *, double *, double *, const double *, ptrdiff_t,
                  double *, double *);
    """
    void fit_rows(int, const double *, const double *, ptrdiff_t, ptrdiff_t, const double *, const double *,
                  const double *, ptrdiff_t, const int64_t *, const int64_t *, const double *,
                  const int64_t *, const int64_t *, double, double *, double *, double *, const double *, ptrdiff_t,
                  double *, double *) noexcept nogil

cdef enum:
    LANES = 32  # as in regression_simd.c


def fit(int family, const double[:, ::1] values, const double[:, ::1] offsets, const double[::1] log_sizes,
        const double[::1] spare, const double[::1] dispersions, tuple design,
        double tolerance, double[:, ::1] coefficients, double[:, ::1] residuals, const double[:, ::1] contrasts,
        double[:, ::1] variances):
    """Refine each row's `coefficients` until a step would gain less deviance than `tolerance`. NaN is missing.

    Return the rows' deviances (but for a term that the design does not change), sums of squared Pearson residuals,
    ranks, and residual degrees of freedom. With `residuals`, a sample whose fitted count is next to nothing gives up
    its `spare` degrees of freedom. `variances` gets those of the `contrasts`. `offsets`, `residuals` and `contrasts`
    may be None. Trusts the shapes, that nothing is empty, and that `design` is as Regressors packs it.
    """
    cdef const int64_t[::1] starts = design[0], columns = design[1], first = design[3], place = design[4]
    cdef const double[::1] entries = design[2]
    cdef Py_ssize_t n = values.shape[1], p = first.shape[0], n_contrasts = 0 if contrasts is None else len(contrasts)
    cdef double[::1] scratch = np.empty((5 * n + 4 * p + place[p - 1] + 1) * LANES)
    cdef double *aligned = <double *>((<size_t>&scratch[0] + 63) // 64 * 64)
    cdef const double *shifts = NULL
    cdef const double *tested = NULL
    if offsets is not None:
        shifts = &offsets[0, 0]
    if n_contrasts:
        tested = &contrasts[0, 0]
    totals = np.empty((4, values.shape[0]))
    cdef double[:, ::1] out = totals
    with nogil:
        fit_rows(family, &values[0, 0], shifts, values.shape[0], n, &log_sizes[0],
                 &spare[0], &dispersions[0], p, &starts[0], &columns[0], &entries[0], &first[0], &place[0],
                 tolerance, &coefficients[0, 0], &out[0, 0], NULL if residuals is None else &residuals[0, 0],
                 tested, n_contrasts, &variances[0, 0] if n_contrasts else NULL, aligned)
    return totals


def tally_decoys(const double[:, ::1] effects, Py_ssize_t size, const double[::1] squares, const double[::1] least,
                 const int64_t[::1] which, const double[:, ::1] limits):
    """Count the decoys that reach each of the rising `limits` in their row's line, `which`, of that table.

    A decoy is `size` neighbouring effects. Its statistic is the sum of their squares over what that leaves of the
    row's `squares`, or over `least` if that is more.
    """
    counts = np.zeros(limits.shape[1], np.int64)
    cdef int64_t[::1] out = counts
    cdef Py_ssize_t i, decoy, j, level
    cdef double explained, left, lowest
    cdef const double *limit
    with nogil:
        for i in range(effects.shape[0]):
            limit = &limits[which[i], 0]
            lowest = squares[i] * limit[0] / (1 + limit[0])
            for decoy in range(effects.shape[1] // size):
                explained = effects[i, decoy * size] * effects[i, decoy * size]
                for j in range(decoy * size + 1, (decoy + 1) * size):
                    explained += effects[i, j] * effects[i, j]
                if explained > lowest:
                    left, level = max(squares[i] - explained, least[i]), 0
                    while level < limits.shape[1] and explained > limit[level] * left:
                        out[level] += 1
                        level += 1
    return counts
