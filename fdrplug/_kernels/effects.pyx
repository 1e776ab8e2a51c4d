"""Each feature's effect, its squared standard error and their degrees of freedom, from observed values only."""

from libc.math cimport M_LN2, NAN, fabs, log, log1p, log2, sqrt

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
    const double[:, ::1] values, const double[:, ::1] precision, const Py_ssize_t[::1] cell, Py_ssize_t n_blocks,
    double[:, ::1] out, Py_ssize_t start, Py_ssize_t stop,
):
    """As `one_sample`, for the least-squares contrast of two groups with block means removed.

    A column's `cell` is twice its block, plus 1 if it is treated. `precision` weighs the values, or is None. If `out`
    has ten rows, the last six get the control's and the treatment's sums of squares, their df, and the factors by
    which each group's variance enters that of the effect.
    """
    cdef double[::1] masses = np.empty(2 * n_blocks), means = np.empty(2 * n_blocks)
    cdef Py_ssize_t i, j, block, group
    cdef bint weighted = precision is not None
    cdef double value, largest, total, seen, weight, weights, effect, misfit, shared, df
    cdef double squares[2]
    cdef double dfs[2]
    cdef double leverage[2]
    with nogil:
        for i in range(start, stop):
            for j in range(2 * n_blocks):
                masses[j] = means[j] = 0
            largest = total = seen = weights = effect = misfit = shared = 0
            squares[0] = squares[1] = dfs[0] = dfs[1] = leverage[0] = leverage[1] = 0
            for j in range(values.shape[1]):
                value = values[i, j]
                if value == value:
                    weight = precision[i, j] if weighted else 1
                    masses[cell[j]] += weight
                    means[cell[j]] += weight * value
                    dfs[cell[j] & 1] += 1
                    largest = max(largest, fabs(value))
            for j in range(2 * n_blocks):
                if masses[j] > 0:
                    total += means[j]
                    seen += masses[j]
                    means[j] /= masses[j]
                    dfs[j & 1] -= 1
            for j in range(values.shape[1]):
                value = values[i, j] - means[cell[j]]
                if value == value:
                    squares[cell[j] & 1] += value * value * (precision[i, j] if weighted else 1)
            for block in range(n_blocks):
                if (weight := _weight(masses[2 * block], masses[2 * block + 1])) > 0:
                    shared += 1
                    weights += weight
                    effect += weight * (means[2 * block + 1] - means[2 * block])
                    for group in range(2):
                        leverage[group] += weight * weight / masses[2 * block + group]
            effect /= weights
            out[0, i], out[1, i] = total / seen, effect
            for block in range(n_blocks):
                value = means[2 * block + 1] - means[2 * block] - effect
                misfit += _weight(masses[2 * block], masses[2 * block + 1]) * value * value
            df = dfs[0] + dfs[1] + shared - 1
            _write_variance(out, i, (squares[0] + squares[1] + misfit) / (df * weights), df, largest)
            if out.shape[0] > 4:
                for group in range(2):
                    out[4 + group, i] = squares[group] if squares[group] > ROUNDING * largest * largest else 0
                    out[6 + group, i], out[8 + group, i] = dfs[group], leverage[group] / (weights * weights)


def count_model(
    const double[:, ::1] counts, const double[::1] sizes, const Py_ssize_t[::1] cell, Py_ssize_t n_blocks,
    const double[::1] dispersion, bint poisson, double[:, ::1] out, double[:, ::1] working, double[:, ::1] precision,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Fit each row's counts as size times block times group, weighing the samples as their `dispersion` says.

    The rows of `out` get the row's own dispersion; the likelihood ratio statistic of the groups' means, under that
    dispersion or, if `poisson`, under none; and the variance at which the log2(x + 1) fold change gives that statistic.
    Unless they are None, `working` gets log2(x + 1) without the bias that depth gives it, and `precision` its weights.
    """
    cdef double[::1] sums = np.empty(2 * n_blocks), masses = np.empty(2 * n_blocks), level = np.empty(n_blocks)
    cdef double[::1] weights = np.empty(counts.shape[1]), per_size = 1 / np.asarray(sizes)
    cdef Py_ssize_t i, j, block, group, _
    cdef double mean, seen, depth, fitted, damping, excess, noise, scale, own, gap
    cdef double rate[2]
    cdef double mass[2]
    cdef double shot[2]
    cdef double spread[2]
    with nogil:
        for i in range(start, stop):
            mean = seen = depth = 0
            for j in range(counts.shape[1]):
                if counts[i, j] == counts[i, j]:
                    mean += counts[i, j]
                    depth += sizes[j]
                    seen += 1
            mean /= depth
            for j in range(2 * n_blocks):
                sums[j] = masses[j] = 0
            for j in range(counts.shape[1]):
                weights[j] = 1 / (per_size[j] + dispersion[i] * mean)
                if counts[i, j] == counts[i, j]:
                    sums[cell[j]] += weights[j] * counts[i, j] * per_size[j]
                    masses[cell[j]] += weights[j]
            rate[0] = rate[1] = 1
            for _ in range(1 if n_blocks == 1 else 6):
                mass[0] = mass[1] = shot[0] = shot[1] = 0
                for block in range(n_blocks):
                    scale = masses[2 * block] * rate[0] + masses[2 * block + 1] * rate[1]
                    level[block] = (sums[2 * block] + sums[2 * block + 1]) / scale if scale > 0 else 0
                    for group in range(2):
                        mass[group] += masses[2 * block + group] * level[block]
                        shot[group] += sums[2 * block + group]
                for group in range(2):
                    rate[group] = shot[group] / mass[group] if mass[group] > 0 else 0

            excess = noise = scale = shot[0] = shot[1] = spread[0] = spread[1] = 0
            for j in range(counts.shape[1]):
                block, group = cell[j] >> 1, cell[j] & 1
                fitted = level[block] * rate[group]
                if working is not None:
                    working[i, j] = _fair_log(counts[i, j], per_size[j], fitted, min(dispersion[i], 1.0))
                    precision[i, j] = weights[j] * (1 + dispersion[i] * mean)
                if counts[i, j] == counts[i, j]:
                    shot[group] += weights[j] * weights[j] * level[block] * per_size[j]
                    spread[group] += weights[j] * weights[j] * level[block] * level[block]
                    fitted *= sizes[j]
                    damping = 1 / ((1 + dispersion[i] * fitted) * (1 + dispersion[i] * fitted))
                    excess += damping * (counts[i, j] - fitted) * (counts[i, j] - fitted)
                    noise += damping * fitted
                    scale += damping * fitted * fitted
            own = (excess * seen / max(seen - n_blocks - 1, 1.0) - noise) / scale
            out[0, i] = own = own if own > 0 else 0
            if not (mass[0] > 0 and mass[1] > 0):
                out[1, i] = out[2, i] = 0
                continue
            for group in range(2):  # a rate's variance is shot * rate + spread * rate ** 2
                shot[group] /= mass[group] * mass[group]
                spread[group] *= (0 if poisson else own) / (mass[group] * mass[group])
            out[1, i] = _likelihood_ratio(rate, shot, spread)
            if out[1, i] > 1e-6:
                gap = log2((mean * rate[1] + 1) / (mean * rate[0] + 1))
                out[2, i] = gap * gap / out[1, i]
            else:
                gap = mean / ((mean * rate[0] + 1) * M_LN2)
                out[2, i] = gap * gap * rate[0] * (shot[0] + shot[1] + rate[0] * (spread[0] + spread[1]))


cdef inline double _fair_log(double count, double per_size, double fitted, double dispersion) noexcept nogil:
    """A shallow sample gets a pseudocount of one whole read, and then the level and slope of log2(x + 1) at the fit.

    To second order, `bias` is what its counting noise takes off the mean, less what the pseudocount spares it.
    """
    cdef double pseudo = max(per_size, 1.0), wide = fitted + pseudo, narrow = fitted + 1
    cdef double bias = fitted * (per_size / wide - dispersion * fitted * (1 / narrow - 1 / wide)) / 2
    return log2(narrow) + (wide * log((count * per_size + pseudo) / wide) + bias) / (narrow * M_LN2)


cdef inline double _likelihood_ratio(double* rate, double* shot, double* spread) noexcept nogil:
    """The negative binomial deviance of two rates from the best common one, which solves a quadratic."""
    cdef double a = spread[0] + spread[1], c = rate[0] * shot[1] + rate[1] * shot[0], total = 0, root, common, k
    cdef double b = shot[0] + shot[1] - rate[0] * spread[1] - rate[1] * spread[0]
    cdef int group
    root = sqrt(b * b + 4 * a * c)
    common = 2 * c / (b + root) if b > 0 else (root - b) / (2 * a)
    for group in range(2):
        k = spread[group] / shot[group]
        if rate[group] > 0:
            total += rate[group] * log(rate[group] / common) / shot[group]
        if k > 0:
            total -= (rate[group] + 1 / k) * log1p(k * (rate[group] - common) / (1 + k * common)) / shot[group]
        else:
            total -= (rate[group] - common) / shot[group]
    return 2 * total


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
