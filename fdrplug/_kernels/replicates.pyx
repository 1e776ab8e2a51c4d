"""Passes over a matrix of features by samples, in which NaN is a missing value."""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

import numpy as np


cdef inline uint64_t mix(uint64_t bits) noexcept nogil:
    bits = (bits ^ (bits >> 31)) * 0x9E3779B97F4A7C15ULL
    bits = (bits ^ (bits >> 29)) * 0xD1B54A32D192ED03ULL
    return bits ^ (bits >> 32)


cdef inline uint64_t value_bits(double value) noexcept nogil:
    cdef uint64_t bits = 1
    if value == value:
        value += 0.0  # -0.0 is 0.0
        memcpy(&bits, &value, 8)
    return bits


def fingerprint(const double[:, ::1] values, const uint64_t[::1] salts, double[::1] rows, uint64_t[::1] columns,
                Py_ssize_t start, Py_ssize_t stop):
    """Write each row's hash, salted by column, and add to each column's. They are sums, so order does not matter."""
    cdef Py_ssize_t i, j, width = values.shape[1]
    cdef uint64_t row
    with nogil:
        for i in range(start, stop):
            row = 0
            for j in range(width):
                row += mix(value_bits(values[i, j]) ^ salts[j])
            rows[i] = <double><int64_t>(row >> 11)
            for j in range(width):
                columns[j] += mix(value_bits(values[i, j]) ^ row)


def reorder_columns(double[:, ::1] values, const int64_t[::1] order, Py_ssize_t start, Py_ssize_t stop):
    """Overwrite each row with ``row[order]``. Trusts that `order` is a permutation of the columns."""
    cdef Py_ssize_t i, j, width = values.shape[1]
    cdef double[::1] row = np.empty(width)
    with nogil:
        for i in range(start, stop):
            for j in range(width):
                row[j] = values[i, order[j]]
            for j in range(width):
                values[i, j] = row[j]


def tally(const double[::1] values, double largest_log, Py_ssize_t start, Py_ssize_t stop):
    """Count negative, zero and positive values; and of the positive, those whole, below 1,000, and large."""
    cdef Py_ssize_t i
    cdef int64_t negative = 0, zero = 0, positive = 0, whole = 0, below_thousand = 0, large = 0
    cdef double value, rounder = 4503599627370496.0  # adding 2^52 drops the fraction
    with nogil:
        for i in range(start, stop):
            value = values[i]
            negative += value < 0
            zero += value == 0
            positive += value > 0
            whole += (value > 0) & ((value + rounder) - rounder == value)
            below_thousand += (value > 0) & (value < 1000)
            large += value > largest_log
    return negative, zero, positive, whole, below_thousand, large


def fit(const double[:, ::1] values, const double[::1] label, const int64_t[::1] order, const int64_t[::1] ends,
        double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop):
    """Write each row's mean, effect, information, sum of squares within blocks and its degrees of freedom.

    Trusts that `order` lists the columns block by block, that `ends` says where each block stops in that list, and
    that `label` is 1 for treatment and 0 for control.
    """
    cdef Py_ssize_t i, j, block, first
    cdef double value, seen, treated, block_sum, centre, count, row_sum, product, information, total, df, size
    with nogil:
        for i in range(start, stop):
            count = row_sum = product = information = total = df = size = 0
            first = 0
            for block in range(ends.shape[0]):
                seen = treated = block_sum = 0
                for j in range(first, ends[block]):
                    value = values[i, order[j]]
                    if value == value:
                        seen += 1
                        treated += label[order[j]]
                        block_sum += value
                if seen > 0:
                    centre = block_sum / seen
                    for j in range(first, ends[block]):
                        value = values[i, order[j]] - centre
                        if value == value:
                            total += value * value
                            product += value * label[order[j]]
                    information += treated * (seen - treated) / seen
                    size += centre * block_sum
                    count += seen
                    row_sum += block_sum
                    df += seen - 1
                first = ends[block]
            if total <= 1e-26 * size:  # what rounding leaves of a constant
                total = product = 0
            out[0, i] = row_sum / count if count > 0 else NAN
            out[1, i] = product / information if information > 0 else NAN
            out[2, i], out[3, i], out[4, i] = information, total, df


cdef inline Py_ssize_t count_below(const double *edges, Py_ssize_t size, double value) noexcept nogil:
    """Bisect without branches, which unsorted values would mispredict."""
    cdef Py_ssize_t half, first = 0
    while size > 1:
        half = size >> 1
        first += half * (edges[first + half - 1] < value)
        size -= half
    return first + (size > 0 and edges[first] < value)


def find_bins(const double[::1] values, const double[::1] edges, int64_t[::1] out):
    """Write ``np.searchsorted(edges, values)``, several times faster. Trusts that there is an edge."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            out[i] = count_below(&edges[0], edges.shape[0], values[i])


def interpolate(const double[::1] values, const double[::1] knots, const double[::1] heights, double[::1] out):
    """Write ``np.interp(values, knots, heights)``, several times faster. Trusts that two or more knots rise."""
    cdef Py_ssize_t i, cell, last = knots.shape[0] - 1
    cdef double value
    cdef double[::1] slopes = np.diff(heights) / np.diff(knots)
    with nogil:
        for i in range(values.shape[0]):
            value = min(max(values[i], knots[0]), knots[last])
            cell = count_below(&knots[1], last - 1, value)
            out[i] = heights[cell] + slopes[cell] * (value - knots[cell]) if values[i] == values[i] else NAN
