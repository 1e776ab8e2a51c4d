"""The steps that make a null feature's samples more nearly exchangeable. Columns come block by block."""

from libc.math cimport log, log2, sqrt
from libc.stdint cimport int64_t, uint8_t

import numpy as np


def poisson_log_moments(const double[::1] means, const double[::1] sizes, double[:, ::1] mean, double[:, ::1] variance):
    """Write the mean and variance of ``log2(count / size + 1)`` for a Poisson count of each mean times each size."""
    cdef Py_ssize_t i, j, count, lowest
    cdef double rate, weight, mass, first, second, centre, value
    with nogil:
        for i in range(means.shape[0]):
            centre = log2(means[i] + 1)
            for j in range(sizes.shape[0]):
                rate = means[i] * sizes[j]
                if rate > 1e4:
                    mean[i, j], variance[i, j] = centre, rate / ((rate + sizes[j]) * log(2.0)) ** 2
                    continue
                lowest = <Py_ssize_t>max(0.0, rate - 7 * sqrt(rate))
                weight, mass, first, second = 1, 0, 0, 0
                for count in range(lowest, <Py_ssize_t>(rate + 7 * sqrt(rate)) + 8):
                    value = log2(count / sizes[j] + 1) - centre
                    mass += weight
                    first += weight * value
                    second += weight * value * value
                    weight *= rate / (count + 1)
                mean[i, j], variance[i, j] = centre + first / mass, second / mass - (first / mass) ** 2


def expected_counts(const double[:, ::1] counts, const double[::1] sizes, const int64_t[::1] ends, double[:, ::1] out):
    """Write each row's count per unit of depth in each block, from the observed values; 0 if there are none."""
    cdef Py_ssize_t i, j, block, first
    cdef double reads, depth
    with nogil:
        for i in range(counts.shape[0]):
            first = 0
            for block in range(ends.shape[0]):
                reads = depth = 0
                for j in range(first, ends[block]):
                    if counts[i, j] == counts[i, j]:
                        reads += counts[i, j]
                        depth += sizes[j]
                out[i, block] = reads / depth if depth > 0 else 0
                first = ends[block]


def equalize_depth(double[:, ::1] logs, const double[:, ::1] expected, const int64_t[::1] ends, const double[::1] grid,
               const double[:, ::1] bias, const double[:, ::1] noise, double other_variance):
    """Remove each value's bias, and give the samples of a block one variance. Trusts that `grid` is geometric.

    `bias` and `noise` (grid by samples) are read at the block's `expected` count; past the grid they fall as 1 / count.
    """
    cdef Py_ssize_t i, j, block, first, cell, last_cell = grid.shape[0] - 2
    cdef double place, below, above, seen, variance, precision, centre, per_step = 1 / log(grid[1] / grid[0])
    cdef double[::1] weights = np.empty(logs.shape[1])
    with nogil:
        for i in range(logs.shape[0]):
            for block in range(ends.shape[0]):
                first = ends[block - 1] if block else 0
                if expected[i, block] <= 0:
                    continue
                if expected[i, block] >= grid[last_cell + 1]:
                    cell, below, above = last_cell, 0, grid[last_cell + 1] / expected[i, block]
                else:
                    place = max(0.0, log(expected[i, block] / grid[0]) * per_step)
                    cell = min(<Py_ssize_t>place, last_cell)
                    above = place - cell
                    below = 1 - above
                seen = variance = precision = centre = 0
                for j in range(first, ends[block]):
                    logs[i, j] -= below * bias[cell, j] + above * bias[cell + 1, j]
                    place = below * noise[cell, j] + above * noise[cell + 1, j] + other_variance
                    weights[j] = 1 / place
                    if logs[i, j] == logs[i, j]:
                        seen += 1
                        variance += place
                        precision += weights[j]
                        centre += weights[j] * logs[i, j]
                centre /= precision
                variance /= seen
                for j in range(first, ends[block]):
                    logs[i, j] = centre + (logs[i, j] - centre) * sqrt(variance * weights[j])


cdef inline void group_sums(const double *row, const uint8_t *label, Py_ssize_t first, Py_ssize_t stop,
                            double *seen, double *mean) noexcept nogil:
    cdef Py_ssize_t j
    cdef double n_all = 0, n_treated = 0, total = 0, treated = 0
    for j in range(first, stop):
        if row[j] == row[j]:
            n_all += 1
            n_treated += label[j]
            total += (1 - label[j]) * row[j]
            treated += label[j] * row[j]
    seen[0], seen[1] = n_all - n_treated, n_treated
    mean[0], mean[1] = total / max(seen[0], 1), treated / max(seen[1], 1)


def group_spreads(const double[:, ::1] values, const uint8_t[::1] label, const int64_t[::1] ends,
                  double[:, :, ::1] out):
    """Write, for the control and the treatment, each row's sum of squares within blocks, its degrees of freedom, and
    how much of the effect's variance comes from that condition. Trusts that `out` (3, 2, rows) holds zeros.
    """
    cdef Py_ssize_t i, j, block, first, side
    cdef double seen[2]
    cdef double mean[2]
    with nogil:
        for i in range(values.shape[0]):
            first = 0
            for block in range(ends.shape[0]):
                group_sums(&values[i, 0], &label[0], first, ends[block], seen, mean)
                for j in range(first, ends[block]):
                    if values[i, j] == values[i, j]:
                        out[0, label[j], i] += (values[i, j] - mean[label[j]]) * (values[i, j] - mean[label[j]])
                for side in range(2):
                    if seen[side] > 0:
                        out[1, side, i] += seen[side] - 1
                        out[2, side, i] += seen[side] * (seen[1 - side] / (seen[0] + seen[1])) ** 2
                first = ends[block]


def rescale_groups(double[:, ::1] values, const uint8_t[::1] label, const int64_t[::1] ends, const double[::1] shift,
                   const double[::1] stretch):
    """Take each row's `shift` off its effect, keeping the block means, and stretch each condition's residuals."""
    cdef Py_ssize_t i, j, block, first
    cdef double seen[2]
    cdef double mean[2]
    cdef double share
    with nogil:
        for i in range(values.shape[0]):
            first = 0
            for block in range(ends.shape[0]):
                group_sums(&values[i, 0], &label[0], first, ends[block], seen, mean)
                share = seen[1] / max(seen[0] + seen[1], 1)
                for j in range(first, ends[block]):
                    values[i, j] += ((values[i, j] - mean[label[j]]) * (stretch[label[j]] - 1)
                                     - shift[i] * (label[j] - share))
                first = ends[block]
