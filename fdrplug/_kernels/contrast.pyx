"""Clipper's contrast scores as published (Ge et al. 2021, equations 3 to 11). NaN marks a missing value.

The matrices x and y may be slices of a wider one, but each row's values are trusted to be adjacent. `least` is empty, or
holds each feature's least variance for the t score.
"""

from libc.math cimport INFINITY, NAN, copysign, fabs, frexp, ldexp, sqrt
from libc.stdint cimport int32_t, int64_t

import numpy as np

cdef enum:
    MINUS = 0
    MAXIMUM = 1
    T = 2

SCORE_CODES = {"minus": MINUS, "max": MAXIMUM, "t": T}


cdef struct Row:
    double *values    # 0 where missing
    double *seen      # 1 or 0
    double total, count, squares
    double grain      # differences this small are rounding
    double least      # the floor under t's variance


cdef struct Ratio:
    double above, below


cdef inline void load(
    Row *row, const double *x, Py_ssize_t m, const double *y, Py_ssize_t n, int spare_bits, bint for_t
) noexcept nogil:
    """Copy a feature, rounded to a grid on which every sum is exact, so that equal splits tie in any order."""
    cdef Py_ssize_t i
    cdef double value, low = INFINITY, high = -INFINITY, origin = 0, magnet
    cdef int exponent
    for i in range(m + n):
        value = x[i] if i < m else y[i - m]
        row.values[i] = value
        low = value if value < low else low
        high = value if value > high else high
    frexp(max(fabs(low), fabs(high)) if low <= high else 0, &exponent)
    magnet = ldexp(1.5, min(exponent + spare_bits, 1023))
    row.grain = magnet * 2.3e-16 if m + n > 2 else 0
    if m + n == 2:
        magnet = 0
    if for_t:
        origin = (low + magnet) - magnet
    row.total = row.count = row.squares = 0
    for i in range(m + n):
        value = row.values[i]
        row.seen[i] = value == value
        value = ((value + magnet) - magnet) - origin if value == value else 0
        row.values[i] = value
        row.total += value
        row.count += row.seen[i]
        row.squares += value * value


cdef inline Ratio interest(const Row *row, double sum_x, double m, double sum_y, bint for_t) noexcept nogil:
    """Return the mean difference, or t, as a fraction. Dividing only once keeps the ties of counts exact."""
    cdef double n = row.count - m, difference = n * sum_x - m * sum_y, scale, within
    if not for_t or m * n == 0:
        return Ratio(difference, m * n)
    if fabs(difference) <= row.grain * m * n:
        return Ratio(0, 1)
    scale = m * n * row.squares
    within = scale - (n * sum_x * sum_x + m * sum_y * sum_y)
    if row.least > 0 and within < m * n * (row.count - 2) * row.least:
        return Ratio(difference, m * n * sqrt(row.least))
    if within <= 1e-15 * scale:
        return Ratio(copysign(INFINITY, difference), 1)
    return Ratio(copysign(sqrt(difference * difference * (row.count - 2) / (m * n * within)), difference), 1)


cdef inline int bits_for(Py_ssize_t samples) noexcept nogil:
    cdef int bits = 2
    while (1 << bits) < samples:
        bits += 1
    return bits


def direct_scores(
    const double[:, :] x, const double[:, :] y, int score, double floor, const double[::1] least, double[::1] out,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Write equations 3 to 5, with the maximum measured from `floor`. Trusts that x and y are as long as `out`."""
    cdef Py_ssize_t m = x.shape[1], n = y.shape[1], j, i
    cdef double[:, ::1] scratch = np.empty((2, m + n))
    cdef Row row = Row(&scratch[0, 0], &scratch[1, 0], 0, 0, 0, 0, 0)
    cdef int spare_bits = bits_for(m + n)
    cdef double sum_x, sum_y, seen_x, value
    cdef Ratio ratio
    with nogil:
        for j in range(start, stop):
            load(&row, &x[j, 0], m, &y[j, 0], n, spare_bits, score == T)
            row.least = least[j] if least.shape[0] else 0
            sum_x = sum_y = seen_x = 0
            for i in range(m):
                sum_x += row.values[i]
                seen_x += row.seen[i]
            for i in range(m, m + n):
                sum_y += row.values[i]
            ratio = interest(&row, sum_x, seen_x, sum_y, score == T)
            if ratio.below == 0 or (score == T and row.count < 3):
                out[j] = NAN
                continue
            value = ratio.above / ratio.below
            if score != T and fabs(value) <= row.grain:
                value = 0
            elif score == MAXIMUM:
                value = copysign(max(sum_x / seen_x, sum_y / (row.count - seen_x)) - floor, value)
            out[j] = value


def permutation_scores(
    const double[:, :] x, const double[:, :] y, const int32_t[:, ::1] splits, int score, bint two_sided,
    const double[::1] least, double[::1] out, Py_ssize_t start, Py_ssize_t stop,
):
    """Write equation 10 or 11. Trusts that each split lists the treatment's columns in [x | y], the true one first.

    A feature scores 0 if any split leaves it without a value on one side: a rule that cannot favour the true split.
    """
    cdef Py_ssize_t m = x.shape[1], n = y.shape[1], j, i, s, winner
    cdef double[:, ::1] scratch = np.empty((2, m + n))
    cdef Row row = Row(&scratch[0, 0], &scratch[1, 0], 0, 0, 0, 0, 0)
    cdef int spare_bits = bits_for(m + n)
    cdef double sum_x, seen_x, value, top, second, slack
    cdef Ratio ratio, best, next_best
    cdef bint for_t = score == T
    with nogil:
        for j in range(start, stop):
            load(&row, &x[j, 0], m, &y[j, 0], n, spare_bits, for_t)
            row.least = least[j] if least.shape[0] else 0
            top = second = -INFINITY
            best = next_best = Ratio(0, 1)
            winner = 0
            for s in range(splits.shape[0]):
                sum_x = seen_x = 0
                for i in range(m):
                    sum_x += row.values[splits[s, i]]
                    seen_x += row.seen[splits[s, i]]
                ratio = interest(&row, sum_x, seen_x, row.total - sum_x, for_t)
                if ratio.below == 0 or row.count < 2 + (for_t or two_sided):
                    out[j] = NAN if s == 0 else 0
                    break
                if two_sided:
                    ratio.above = fabs(ratio.above)
                value = ratio.above / ratio.below
                if value > top:
                    second, next_best = top, best
                    top, best, winner = value, ratio, s
                elif value > second:
                    second, next_best = value, ratio
            else:
                slack = 1e-12 * min(fabs(top), fabs(second)) if for_t else 2 * row.grain
                if top == second or top - second < slack:
                    value = 0
                elif score != MINUS:
                    value = fabs(top)
                elif best.below == next_best.below:
                    value = (best.above - next_best.above) / best.below
                else:
                    value = best.above * next_best.below - next_best.above * best.below
                    value /= best.below * next_best.below
                out[j] = value if winner == 0 else 0 - value


def column_keys(const double[:, :] x, const double[:, :] y, Py_ssize_t start, Py_ssize_t stop):
    """Return a whole-number digest of each column of [x | y] that ignores row order, units and the last digits."""
    cdef Py_ssize_t m = x.shape[1], n = y.shape[1], j, i
    digest = np.zeros(m + n, np.int64)
    cdef int64_t[::1] keys = digest
    cdef double value, low, high, scale
    with nogil:
        for j in range(start, stop):
            low, high = INFINITY, -INFINITY
            for i in range(m + n):
                value = x[j, i] if i < m else y[j, i - m]
                low = value if value < low else low
                high = value if value > high else high
            scale = 1 / (high - low) if high - low > 1e-300 else 0
            for i in range(m + n):
                value = ((x[j, i] if i < m else y[j, i - m]) - low) * scale
                # Curved, so that different columns seldom sum alike; NaN fails the comparison.
                keys[i] += <int64_t>(value * (7654321.123 + value * 3456789.456)) if value >= 0 else 1234577
    return digest
