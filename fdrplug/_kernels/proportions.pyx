"""A regression of each site's proportions on the arcsine scale, and its likelihood at each of several dispersions."""

from libc.math cimport M_PI, NAN, asin, erfc, exp, fabs, fmax, fmin, lgamma, log, log1p, sin, sqrt, tan
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:  # the rows of `out`, as SiteFits lists them
    MEAN, COVERED, MINORITY, STATISTIC, TESTED_DF, BASE, SLOPE, SPENT, ERROR_BASE, ERROR_SLOPE, EFFECTS

cdef struct Site:
    # Samples with the same row of the design are one cell. These arrays hold the cells that have reads.
    Py_ssize_t n_cells, width
    const double **rows
    double *weight
    double *share
    double *fisher  # the design's cross-products, factorised
    double *hessian
    double *curvature
    double *pull
    double *angle
    double *step
    double *vector


cdef inline double _dot(const double *a, const double *b, Py_ssize_t size) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t j
    for j in range(size):
        total += a[j] * b[j]
    return total


cdef void _factorise(Site *site, const double *weight, Py_ssize_t size, double *matrix) noexcept nogil:
    """Write X'WX as U'DU: U above the diagonal, and 1 / D on it, or 0 for a column that the earlier ones span."""
    cdef Py_ssize_t c, j, k, m, p = site.width
    cdef double factor
    cdef const double *x
    memset(matrix, 0, size * p * sizeof(double))
    for c in range(site.n_cells):
        x = site.rows[c]
        for j in range(size):
            if x[j] != 0:
                for k in range(j, size):
                    matrix[j * p + k] += weight[c] * x[j] * x[k]
    for j in range(size):
        site.vector[j] = 1e-10 * matrix[j * p + j]
    for j in range(size):
        matrix[j * p + j] = 1 / matrix[j * p + j] if matrix[j * p + j] > site.vector[j] else 0
        for k in range(j + 1, size):
            if matrix[j * p + k] != 0:
                factor = matrix[j * p + k] * matrix[j * p + j]
                for m in range(k, size):
                    matrix[k * p + m] -= factor * matrix[j * p + m]
                matrix[j * p + k] = factor


cdef inline void _forward(Site *site, const double *matrix, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t j, k
    for j in range(size):
        if site.vector[j] != 0:
            for k in range(j + 1, size):
                site.vector[k] -= matrix[j * site.width + k] * site.vector[j]


cdef inline void _project(Site *site, const double *matrix, Py_ssize_t size) noexcept nogil:
    """Put X' pull, on columns that are made orthogonal, in `vector`."""
    cdef Py_ssize_t c, j
    memset(site.vector, 0, size * sizeof(double))
    for c in range(site.n_cells):
        for j in range(size):
            site.vector[j] += site.pull[c] * site.rows[c][j]
    _forward(site, matrix, size)


cdef void _solve(Site *site, const double *matrix, Py_ssize_t size) noexcept nogil:
    """Put the coefficients for X' pull in `vector`."""
    cdef Py_ssize_t j
    cdef const double *row
    _project(site, matrix, size)
    for j in range(size - 1, -1, -1):
        row = matrix + j * site.width + j
        site.vector[j] = site.vector[j] * row[0] - _dot(row + 1, site.vector + j + 1, size - j - 1)


cdef void _fit(Site *site, Py_ssize_t size, Py_ssize_t rank, double mean, double *fitted) noexcept nogil:
    """Maximise the weighted binomial likelihood of the first `size` columns, by Newton's method."""
    cdef Py_ssize_t c, turn
    cdef double share, slope, length, gain, room
    if rank == 1 or rank == site.n_cells:
        for c in range(site.n_cells):
            fitted[c] = mean if rank == 1 else site.share[c]
        return
    slope = asin(sqrt(mean))
    for c in range(site.n_cells):
        site.angle[c] = slope
        site.pull[c] = site.weight[c] * (asin(sqrt(site.share[c])) - slope)
    _solve(site, site.fisher, size)
    for turn in range(100):
        length, gain = 1, 0
        for c in range(site.n_cells):
            site.step[c] = _dot(site.rows[c], site.vector, size)
            gain += site.step[c] * site.pull[c]
            # The likelihood is concave up to where it is 0. For a share of 0 or 1, that is a quarter turn further.
            if site.step[c] < 0:
                room = site.angle[c] + (M_PI / 2 if site.share[c] == 0 else 0)
            else:
                room = (M_PI if site.share[c] == 1 else M_PI / 2) - site.angle[c]
            if length * fabs(site.step[c]) > 0.8 * room:
                length = 0.8 * room / fabs(site.step[c])
        for c in range(site.n_cells):
            site.angle[c] += length * site.step[c]
        if turn and gain < 1e-6:
            break
        for c in range(site.n_cells):
            share, slope = site.share[c], tan(site.angle[c])
            site.pull[c] = -site.weight[c] * (1 - share) * slope
            site.curvature[c] = site.weight[c] * (1 - share) * (1 + slope * slope)
            if share > 0:
                site.pull[c] += site.weight[c] * share / slope
                site.curvature[c] += site.weight[c] * share * (1 + 1 / (slope * slope))
        _factorise(site, site.curvature, size, site.hessian)
        _solve(site, site.hessian, size)
    for c in range(site.n_cells):
        slope = sin(site.angle[c])
        fitted[c] = slope * slope


cdef inline double _bounded(double share) noexcept nogil:
    return 1e-12 if share < 1e-12 else 1 - 1e-12 if share > 1 - 1e-12 else share


cdef inline double _explained(Site *site, const double *matrix, Py_ssize_t first) noexcept nogil:
    """Return the sum of squares of a projected `vector`, from the column `first` on."""
    cdef double total = 0
    cdef Py_ssize_t j
    for j in range(first, site.width):
        total += site.vector[j] * site.vector[j] * matrix[j * site.width + j]
    return total


cdef double _skew(Site *site, Py_ssize_t n_null, const double *null, const double *full) noexcept nogil:
    """Return the factor, at most 1, that holds the score statistic down to the deviance.

    The score is too large where a small group has a few reads of a rare kind, and the deviance where a group has none.
    """
    cdef Py_ssize_t c
    cdef double deviance = 0, share, under_null, under_full, ratio
    for c in range(site.n_cells):
        share, under_null, under_full = site.share[c], _bounded(null[c]), _bounded(full[c])
        if share > 0:
            deviance += 2 * site.weight[c] * share * log(under_full / under_null)
        if share < 1:
            deviance += 2 * site.weight[c] * (1 - share) * log((1 - under_full) / (1 - under_null))
        site.pull[c] = site.weight[c] * (share - under_null) / sqrt(under_null * (1 - under_null))
    _project(site, site.fisher, site.width)
    ratio = (deviance + 1e-3) / (_explained(site, site.fisher, n_null) + 1e-3)
    return fmin(fmax(ratio, 0), 1)


cdef double _score(Site *site, Site *effects, const double *null, double mean, double *of_null,
                   double *of_test, double *tested) noexcept nogil:
    """Return the score statistic of the differences in proportion, which no difference in depth can bias.

    For one unit of each cell's weight, also give its leverages in the null and the effects, and its part in the test.
    """
    cdef Py_ssize_t c, j, p = site.width, q = effects.width
    cdef double *row
    effects.n_cells = site.n_cells
    for c in range(site.n_cells):
        memcpy(site.vector, site.rows[c], p * sizeof(double))
        _forward(site, site.fisher, p)
        of_test[c] = _explained(site, site.fisher, p - q)
        of_null[c] = _explained(site, site.fisher, 0) - of_test[c]
        row = <double *>effects.rows[c]
        for j in range(p - q, p):
            row[j - p + q] = site.vector[j] if site.fisher[j * p + j] > 0 else 0
        tested[c] = _bounded(null[c]) * (1 - _bounded(null[c]))
        effects.weight[c], effects.pull[c] = site.weight[c] * tested[c], site.weight[c] * (site.share[c] - mean)
    _factorise(effects, effects.weight, q, effects.fisher)
    for c in range(site.n_cells):
        memcpy(effects.vector, effects.rows[c], q * sizeof(double))
        _forward(effects, effects.fisher, q)
        tested[c] *= _explained(effects, effects.fisher, 0)
    _project(effects, effects.fisher, q)
    return _explained(effects, effects.fisher, 0)


cdef inline void _add_likelihood(double successes, double total, double fitted, double depth, double leverage,
                                 const double[::1] odds, const double[:, :, ::1] tables, double *out) noexcept nogil:
    """Add a sample's beta-binomial log-likelihood, less its part in that of the fitted mean, which has this `depth`."""
    cdef Py_ssize_t k, level, half = (tables.shape[0] - 2) // 2
    cdef const double *first
    cdef const double *second
    cdef const double *whole
    cdef const double *spread
    cdef double a, b
    if total < tables.shape[1]:
        level = min(<Py_ssize_t>(half * sqrt(2 * (fitted if fitted < 0.5 else 1 - fitted))), half - 1)
        level = level if fitted < 0.5 else 2 * half - 1 - level
        first, second = &tables[level, <Py_ssize_t>successes, 0], &tables[2 * half - 1 - level, <Py_ssize_t>(total - successes), 0]
        whole, spread = &tables[2 * half, <Py_ssize_t>total, 0], &tables[2 * half + 1, <Py_ssize_t>(depth + 0.5), 0]
        for k in range(odds.shape[0]):
            out[k] += first[k] + second[k] - whole[k] + leverage * spread[k]
        return
    for k in range(odds.shape[0]):
        a, b = _bounded(fitted) / odds[k], (1 - _bounded(fitted)) / odds[k]
        out[k] += lgamma(a + successes) - lgamma(a) + lgamma(b + (total - successes)) - lgamma(b)
        out[k] += lgamma(a + b) - lgamma(a + b + total) + leverage * log1p(depth * odds[k] / (1 + odds[k])) / 2


def fit(const double[:, ::1] successes, const double[:, ::1] totals, const int64_t[::1] cell_of,
        const double[:, ::1] design, Py_ssize_t n_null, double typical, const double[::1] odds,
        const double[:, :, ::1] tables, double[:, ::1] noise):
    """Fit samples by sites, of which NaN has no reads. Return the rows of SiteFits, and sites by `odds`' likelihoods.

    `design` is cells by columns: first `n_null` that span the intercept, then the effects. Samples are weighted as at
    the `typical` dispersion. `noise`, unless None, gets each sample's sums, as SiteFits says. Trusts the shapes, and
    that the counts are whole, with 0 <= successes <= totals.
    """
    cdef Py_ssize_t n = totals.shape[0], n_sites = totals.shape[1], n_cells = design.shape[0], p = design.shape[1]
    cdef Py_ssize_t q = p - n_null
    results, likelihoods = np.full((EFFECTS + q, n_sites), NAN), np.zeros((n_sites, odds.shape[0]))
    cdef double[:, ::1] out = results, logs = likelihoods
    cdef double[:, ::1] by_cell = np.empty((11, n_cells)), square = np.empty((2, p * p)), own = np.empty((n_cells, q))
    cdef double[::1] weights = np.empty(n), vector = np.empty(p), null = by_cell[6], full = by_cell[7]
    cdef double[::1] of_null = by_cell[8], of_test = by_cell[9], part_of = by_cell[10]
    cdef int64_t[::1] place = np.empty(n_cells, np.int64)
    cdef size_t[:, ::1] rows = np.empty((2, n_cells), np.uintp)
    cdef Site site = Site(0, p, <const double **>&rows[0, 0], &by_cell[0, 0], &by_cell[1, 0], &square[0, 0],
                          &square[1, 0], &by_cell[2, 0], &by_cell[3, 0], &by_cell[4, 0], &by_cell[5, 0], &vector[0])
    cdef Site effects = site  # the effects' columns without the null's part, in the room that Newton's method leaves
    effects.width, effects.rows, effects.weight, effects.fisher = q, <const double **>&rows[1, 0], site.curvature, site.hessian
    cdef Py_ssize_t s, i, c, j, covered, null_rank, rank
    cdef double y, total, mean, weight, hits, reads, tested, leverage, variance, known, part, pull
    with nogil:
        for c in range(n_cells):
            effects.rows[c] = &own[c, 0]
        for s in range(n_sites):
            covered, mean, weight, hits, reads, site.n_cells = 0, 0, 0, 0, 0, 0
            for c in range(n_cells):
                place[c] = -1
            for i in range(n):
                y, total, weights[i] = successes[i, s], totals[i, s], 0
                if not (total > 0 and y >= 0):
                    continue
                c = place[cell_of[i]]
                if c < 0:
                    c = place[cell_of[i]] = site.n_cells
                    site.rows[c], site.weight[c], site.share[c] = &design[cell_of[i], 0], 0, 0
                    site.n_cells += 1
                weights[i] = total / (1 + (total - 1) * typical)
                site.weight[c] += weights[i]
                site.share[c] += weights[i] * (y / total)
                covered, hits, reads = covered + 1, hits + y, reads + total
            for c in range(site.n_cells):
                mean, weight = mean + site.share[c], weight + site.weight[c]
                site.share[c] /= site.weight[c]
            mean /= weight
            out[MEAN, s], out[COVERED, s], out[MINORITY, s], out[TESTED_DF, s] = mean, covered, fmin(hits, reads - hits), 0
            _factorise(&site, site.weight, p, site.fisher)
            null_rank = rank = 0
            for j in range(p):
                rank += site.fisher[j * p + j] > 0
                null_rank = rank if j < n_null else null_rank
            if rank - null_rank == q:
                for c in range(site.n_cells):
                    site.pull[c] = site.weight[c] * (site.share[c] - mean)
                _solve(&site, site.fisher, p)
                for j in range(n_null, p):
                    out[EFFECTS + j - n_null, s] = vector[j]
            if rank == null_rank or covered == rank or hits == 0 or hits == reads:
                continue

            _fit(&site, n_null, null_rank, mean, &null[0])
            _fit(&site, p, rank, mean, &full[0])
            out[TESTED_DF, s] = rank - null_rank
            out[STATISTIC, s] = _skew(&site, n_null, &null[0], &full[0])
            out[STATISTIC, s] *= _score(&site, &effects, &null[0], mean, &of_null[0], &of_test[0], &part_of[0])
            for j in range(BASE, EFFECTS):
                out[j, s] = 0
            for i in range(n):
                if weights[i] == 0:
                    continue
                y, total, c = successes[i, s], totals[i, s], place[cell_of[i]]
                tested, leverage = weights[i] * part_of[c] / (rank - null_rank), of_null[c] + of_test[c]
                out[BASE, s] += tested * weights[i] / total
                out[SLOPE, s] += tested * weights[i] * (1 - 1 / total)
                out[SPENT, s] += tested * of_null[c]
                variance = full[c] * (1 - full[c])
                # Half a read of each kind keeps the standard error of a group without variation above 0.
                part = (full[c] + leverage / 2) / (1 + leverage)
                pull = weights[i] * own[c, q - 1] * site.fisher[p * p - 1]
                part *= (1 - part) * pull * pull
                out[ERROR_BASE, s] += part / total
                out[ERROR_SLOPE, s] += part * (1 - 1 / total)
                known = 2 * M_PI * variance / (2 * M_PI * variance + leverage)  # 0 where the mean is at a boundary
                _add_likelihood(y, total, full[c], known * (total - 1), weights[i] * leverage, odds, tables, &logs[s, 0])
                if noise is not None and variance > 5 * leverage / 4:
                    part = y / total - full[c]
                    noise[0, i] += weights[i] * part * part / variance
                    noise[1, i] += 1 - weights[i] * leverage
                    noise[2, i] += tested
    return results, likelihoods


cdef inline double _chi_square_tail(double x, int df) noexcept nogil:
    cdef double half = x / 2, shape = 0.5 if df % 2 else 0, total = erfc(sqrt(half)) if df % 2 else 0, term
    if df == 1:
        return total
    term = (2 * sqrt(half / M_PI) if df % 2 else 1) * exp(-half)
    for _ in range(df // 2):
        total += term
        shape += 1
        term *= half / shape
    return total


def average_tails(const double[:, ::1] fits, const double[:, ::1] logs, const double[:, ::1] priors,
                  const int64_t[::1] strata, const double[::1] dispersions, double inflation):
    """Average each site's p-value, dispersion and statistic over the posterior of its dispersion. Return those rows."""
    results = np.full((3, logs.shape[0]), NAN)
    cdef double[:, ::1] out = results
    cdef Py_ssize_t s, k
    cdef double top, weight, total, pvalue, dispersion, scaled, statistic
    with nogil:
        for s in range(logs.shape[0]):
            if strata[s] < 0:
                continue
            top, total, pvalue, dispersion, statistic = logs[s, 0], 0, 0, 0, 0
            for k in range(logs.shape[1]):
                top = logs[s, k] if logs[s, k] > top else top
            for k in range(logs.shape[1]):
                weight = priors[strata[s], k] * exp(logs[s, k] - top)
                scaled = 1 / (fits[BASE, s] + fits[SLOPE, s] * dispersions[k])
                # The fitted null understates the variance, by half for pairs of single reads.
                scaled = fmax(scaled - fits[SPENT, s], scaled / 4) * fits[STATISTIC, s] / inflation
                if weight > 1e-6 * pvalue:
                    pvalue += weight * _chi_square_tail(scaled, <int>fits[TESTED_DF, s])
                total, dispersion, statistic = total + weight, dispersion + weight * dispersions[k], statistic + weight * scaled
            out[0, s], out[1, s], out[2, s] = fmin(pvalue / total, 1), dispersion / total, statistic / total
    return results
