"""Each feature's effect, its squared standard error and their degrees of freedom, from observed values only."""

from libc.math cimport NAN, fabs

import numpy as np

cdef double ROUNDING = 1e-24  # a variance this far below the values' squared size is rounding error


def one_sample(const double[:, ::1] values, double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop):
    """Write mean, effect, variance and df into the four rows of `out`. Trusts that no value is infinite."""
    cdef Py_ssize_t i, j
    cdef double count, mean, squares
    with nogil:
        for i in range(start, stop):
            count = mean = squares = 0
            for j in range(values.shape[1]):
                if values[i, j] == values[i, j]:
                    count += 1
                    mean += values[i, j]
            mean /= count
            for j in range(values.shape[1]):
                if values[i, j] == values[i, j]:
                    squares += (values[i, j] - mean) * (values[i, j] - mean)
            out[0, i] = out[1, i] = mean
            _write_variance(out, i, squares / (count * (count - 1)), count - 1, fabs(mean))


def two_samples(
    const double[:, ::1] values, const Py_ssize_t[::1] cell, Py_ssize_t n_blocks, bint welch, double[:, ::1] out,
    Py_ssize_t start, Py_ssize_t stop,
):
    """As `one_sample`, for the least-squares contrast of two groups with block means removed.

    A column's `cell` is twice its block, plus 1 if it is treated. `welch` gives each group its own variance.
    """
    cdef double[::1] counts = np.empty(2 * n_blocks), means = np.empty(2 * n_blocks)
    cdef Py_ssize_t i, j, block, group
    cdef double value, largest, total, seen, weight, weights, effect, misfit, shared, df, first, second
    cdef double squares[2]
    cdef double dfs[2]
    cdef double leverage[2]
    with nogil:
        for i in range(start, stop):
            for j in range(2 * n_blocks):
                counts[j] = means[j] = 0
            largest = total = seen = weights = effect = misfit = shared = 0
            squares[0] = squares[1] = dfs[0] = dfs[1] = leverage[0] = leverage[1] = 0
            for j in range(values.shape[1]):
                value = values[i, j]
                if value == value:
                    counts[cell[j]] += 1
                    means[cell[j]] += value
                    largest = max(largest, fabs(value))
            for j in range(2 * n_blocks):
                if counts[j] > 0:
                    total += means[j]
                    seen += counts[j]
                    means[j] /= counts[j]
                    dfs[j & 1] += counts[j] - 1
            for j in range(values.shape[1]):
                value = values[i, j] - means[cell[j]]
                if value == value:
                    squares[cell[j] & 1] += value * value
            for block in range(n_blocks):
                if (weight := _weight(counts[2 * block], counts[2 * block + 1])) > 0:
                    shared += 1
                    weights += weight
                    effect += weight * (means[2 * block + 1] - means[2 * block])
                    for group in range(2):
                        leverage[group] += weight * weight / counts[2 * block + group]
            effect /= weights
            out[0, i], out[1, i] = total / seen, effect
            if welch:
                first, second = leverage[0] * squares[0] / dfs[0], leverage[1] * squares[1] / dfs[1]
                value = first / (first + second)
                df = 1 / (value * value / dfs[0] + (1 - value) * (1 - value) / dfs[1])
                if first + second == 0:
                    df = dfs[0] + dfs[1]
                _write_variance(out, i, (first + second) / (weights * weights), df, largest)
                continue
            for block in range(n_blocks):
                value = means[2 * block + 1] - means[2 * block] - effect
                misfit += _weight(counts[2 * block], counts[2 * block + 1]) * value * value
            df = dfs[0] + dfs[1] + shared - 1
            _write_variance(out, i, (squares[0] + squares[1] + misfit) / (df * weights), df, largest)


cdef inline double _weight(double controls, double treated) noexcept nogil:
    return controls * treated / (controls + treated) if controls > 0 and treated > 0 else 0


cdef inline void _write_variance(
    double[:, ::1] out, Py_ssize_t i, double variance, double df, double size
) noexcept nogil:
    if not df > 0 or variance != variance:
        out[2, i] = out[3, i] = NAN
    else:
        out[2, i] = variance if variance > ROUNDING * size * size else 0
        out[3, i] = df
