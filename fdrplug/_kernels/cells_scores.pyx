"""From each gene's sums over splits of cells to its scores."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from *:
    """
    void moderate_effects(double *, ptrdiff_t, double, double, double, double, double);
    """
    void moderate_effects(double *effects, ptrdiff_t size, double total, double prior_squares, double df, double skew,
                          double bias) noexcept nogil

cdef enum:
    STEPS = 32  # bins to a doubling, which the first five bits of a number's fraction tell apart
    LEAST = -12
    BINS = 18 * STEPS + 2
    COLUMNS = 16

BIN_EDGES = np.r_[0, [2.0 ** (LEAST + i // STEPS) * (1 + i % STEPS / <double>STEPS) for i in range(BINS - 1)], np.inf]


def squared_t(const int64_t[:, ::1] by_split, const double[:, ::1] genes, double df, double[:, ::1] scores,
              double[::1] sign):
    """Turn `scores`, which hold the sums that the splits' depths explain, into squared moderated t's.

    A row of `genes` has the sum's centre and unit, the total and the prior's squares, the deviation and the skewness.
    A sum over few cells has a long upper tail. Taken as a Poisson count of the same skewness, its signed root
    deviance, less that root's bias, puts rare and common genes, and rises and falls, on one scale.
    """
    cdef Py_ssize_t gene, split
    cdef double centre, unit, deviation, skewness
    cdef double *row
    cdef const int64_t *sums
    with nogil:
        for gene in range(scores.shape[0]):
            centre, unit, deviation, skewness = genes[gene, 0], genes[gene, 1], genes[gene, 4], genes[gene, 5]
            row, sums = &scores[gene, 0], &by_split[gene, 0]
            for split in range(scores.shape[1]):
                row[split] = (sums[split] - row[split] - centre) * unit
            sign[gene] = (row[0] > 0) - (row[0] < 0)
            moderate_effects(row, scores.shape[1], genes[gene, 2], genes[gene, 3], df, skewness / deviation,
                             skewness * deviation / 6)


cdef inline Py_ssize_t bin_of(double score) noexcept nogil:
    cdef int64_t bits
    memcpy(&bits, &score, sizeof(bits))
    return min(max((bits >> 47) - (1023 + LEAST) * STEPS + 1, 0), BINS - 1)


def contenders(const double[:, ::1] scores, const int64_t[::1] genes, const double[::1] edge_pvalues):
    """Find the scores among `genes` that may have their split's least ``p / rank``, from the p-values at `BIN_EDGES`.

    Return their splits and scores; and their ranks, ordered by split and rank. Nothing is sorted: a bin's last rank
    and the p-values of its edges bound the least ratio in it from both sides.
    """
    cdef Py_ssize_t first = 0, width, gene, column, at, rank, above, n_found = 0, n_ranks = 0
    cdef Py_ssize_t room = genes.shape[0] * scores.shape[1]
    found = np.empty(room, np.int32), np.empty(room), np.empty(room, np.int32)
    cdef int32_t[::1] splits = found[0], ranks = found[2]
    cdef double[::1] values = found[1], inverse = 1 / np.arange(genes.shape[0] + 1.0).clip(1e-300)
    cdef int32_t counts[COLUMNS][BINS]
    cdef uint8_t is_open[COLUMNS][BINS]
    cdef const double *row
    cdef double least
    with nogil:
        while first < scores.shape[1]:
            width = min(<Py_ssize_t>COLUMNS, scores.shape[1] - first)
            memset(counts, 0, sizeof(counts))
            memset(is_open, 0, sizeof(is_open))
            for gene in range(genes.shape[0]):
                row = &scores[genes[gene], first]
                for column in range(width):
                    counts[column][bin_of(row[column])] += 1
            for column in range(width):
                above, least = 0, 2
                for at in range(BINS - 1, -1, -1):
                    above += counts[column][at]
                    least = min(least, edge_pvalues[at] * inverse[above] if above else 2)
                above = 0
                for at in range(BINS - 1, -1, -1):
                    above += counts[column][at]
                    if edge_pvalues[at + 1] * inverse[above] <= least:
                        is_open[column][at] = 1
                        for rank in range(above - counts[column][at], above):
                            ranks[n_ranks] = <int32_t>(rank + 1)
                            n_ranks += 1
            for gene in range(genes.shape[0]):
                row = &scores[genes[gene], first]
                for column in range(width):
                    if is_open[column][bin_of(row[column])]:
                        splits[n_found], values[n_found] = <int32_t>(first + column), row[column]
                        n_found += 1
            first += COLUMNS
    return tuple([each[:n_found].copy() for each in found])
