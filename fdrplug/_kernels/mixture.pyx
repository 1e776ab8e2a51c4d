"""AdaFDR's slope and bumps: values, gradients and the M-step.

Component k is ``exp(c[k, 0] + sum_j c[k, 1 + j] u_j + c[k, 1 + d + j] u_j^2)`` and the threshold t is their sum.
Positions `u` have one row per dimension. Every function trusts that the number of points is a multiple of 8.
"""

from libc.math cimport fabs, log, sqrt

cdef extern from *:
    """
    #include <stddef.h>
    void block_exp(double *, ptrdiff_t);
    void block_add_quadratic(double *, const double *, double, double, ptrdiff_t);
    void block_add(double *, const double *, ptrdiff_t);
    double block_scale(double *, const double *, ptrdiff_t);
    void block_moments(const double *, const double *, ptrdiff_t, double *, double *);
    """
    void block_exp(double *values, Py_ssize_t size) noexcept nogil
    void block_add_quadratic(double *out, const double *u, double linear, double square, Py_ssize_t size) noexcept nogil
    void block_add(double *out, const double *values, Py_ssize_t size) noexcept nogil
    double block_scale(double *values, const double *factors, Py_ssize_t size) noexcept nogil
    void block_moments(const double *weights, const double *u, Py_ssize_t size, double *first,
                       double *second) noexcept nogil

cdef enum:
    BLOCK = 256
    MOST_COMPONENTS = 8

cpdef enum Term:
    TOTAL  # t
    SIGMOID  # S(sharpness (t - p))
    LOG_SIGMOID  # S(2 (log t - log p)), which is t^2 / (t^2 + p^2)
    RESPONSIBILITY  # log t, whose gradient holds the E-step's sums; the value itself is not computed


cdef void fill_components(const double[:, ::1] coefficients, const double[:, ::1] u, Py_ssize_t start,
                          Py_ssize_t size, double *parts, double *total) noexcept nogil:
    cdef Py_ssize_t i, j, k, d = u.shape[0]
    cdef double *part
    for i in range(size):
        total[i] = 0
    for k in range(coefficients.shape[0]):
        part = parts + k * BLOCK
        for i in range(size):
            part[i] = coefficients[k, 0]
        for j in range(d):
            if coefficients[k, 1 + j] != 0 or coefficients[k, 1 + d + j] != 0:
                block_add_quadratic(part, &u[j, start], coefficients[k, 1 + j], coefficients[k, 1 + d + j], size)
        block_exp(part, size)
        block_add(total, part, size)


def evaluate(const double[:, ::1] coefficients, const double[:, ::1] u, double[::1] out):
    """Write t at each point. Trusts that there are at most 8 components."""
    cdef double parts[MOST_COMPONENTS * BLOCK]
    cdef Py_ssize_t start = 0
    with nogil:
        while start < u.shape[1]:
            fill_components(coefficients, u, start, min(<Py_ssize_t>BLOCK, u.shape[1] - start), parts, &out[start])
            start += BLOCK


def accumulate(Term term, const double[:, ::1] coefficients, const double[:, ::1] u, const double[::1] pvalues,
               const double[::1] weights, double sharpness, double[:, ::1] gradient):
    """Return the weighted sum of `term` over the points, and write its gradient in the coefficients.

    By the chain rule that gradient is the sum of weight * d term / dt * component k * (1, u_j, u_j^2).
    """
    cdef double parts[MOST_COMPONENTS * BLOCK]
    cdef double t[BLOCK]
    cdef double slope[BLOCK]
    cdef double terms[BLOCK]
    cdef Py_ssize_t i, j, k, size, start = 0, d = u.shape[0]
    cdef const double *p
    cdef const double *w
    cdef double value = 0, inverse
    with nogil:
        gradient[:, :] = 0
        while start < u.shape[1]:
            size, p, w = min(<Py_ssize_t>BLOCK, u.shape[1] - start), &pvalues[start], &weights[start]
            fill_components(coefficients, u, start, size, parts, t)
            if term == TOTAL:
                for i in range(size):
                    terms[i], slope[i] = t[i], w[i]
            elif term == SIGMOID:
                for i in range(size):
                    terms[i] = sharpness * (p[i] - min(t[i], 1.0))
                block_exp(terms, size)
                for i in range(size):
                    terms[i] = 1 / (1 + terms[i])
                    slope[i] = w[i] * sharpness * terms[i] * (1 - terms[i]) if t[i] < 1 else 0
            elif term == LOG_SIGMOID:
                for i in range(size):
                    inverse = 1 / (t[i] * t[i] + p[i] * p[i])
                    terms[i] = t[i] * t[i] * inverse
                    slope[i] = w[i] * 2 * t[i] * inverse * (1 - terms[i])
            else:
                for i in range(size):
                    terms[i], slope[i] = 0, w[i] / t[i]
            value += block_scale(terms, w, size)
            for k in range(coefficients.shape[0]):
                gradient[k, 0] += block_scale(parts + k * BLOCK, slope, size)
                for j in range(d):
                    block_moments(parts + k * BLOCK, &u[j, start], size, &gradient[k, 1 + j], &gradient[k, 1 + d + j])
            start += BLOCK
    return value


cdef double tilt(const double *grid, const double *mass, Py_ssize_t size, double linear, double square,
                 double *moments) noexcept nogil:
    """Return the log normaliser of ``mass * exp(linear u + square u^2)``, and write its first four moments."""
    cdef double density[BLOCK]
    cdef double total, peak = 0
    cdef Py_ssize_t i
    if square < 0:
        peak = max(-0.5, min(0.5, -linear / (2 * square)))
        peak = (linear + square * peak) * peak
    for i in range(size):
        density[i] = -peak
    block_add_quadratic(density, grid, linear, square, size)
    block_exp(density, size)
    total = block_scale(density, mass, size)
    for i in range(4):
        moments[i] = block_scale(density, grid, size) / total
    return log(total) + peak


def maximise(const double[:, ::1] sums, const double[:, ::1] grid, const double[:, ::1] mass, double slope_ridge,
             double sharpest, double least_gain, double[:, ::1] coefficients):
    """The M-step: fit each component, as a density over each dimension's `mass` on its `grid`, to the E-step's sums.

    Component 0 is the slope. The fits are Newton's, from the present coefficients. A dimension that adds less than
    `least_gain` to a component's log likelihood is made flat. Trusts that a grid has at most 256 points.
    """
    cdef Py_ssize_t j, k, step, d = grid.shape[0], size = grid.shape[1]
    cdef double m[4]
    cdef double everything = 0, first, second, b, c, ridge, gb, gc, hbb, hbc, hcc, db, dc, length, normaliser
    with nogil:
        for k in range(sums.shape[0]):
            everything += sums[k, 0]
        for k in range(sums.shape[0]):
            coefficients[k, 0] = log(sums[k, 0] / everything)
            ridge = 2 * slope_ridge if k == 0 else 1e-7
            for j in range(d):
                first, second = sums[k, 1 + j] / sums[k, 0], sums[k, 1 + d + j] / sums[k, 0]
                b, c = coefficients[k, 1 + j], coefficients[k, 1 + d + j]
                normaliser = tilt(&grid[j, 0], &mass[j, 0], size, b, c, m)
                for step in range(12):
                    gb, gc = first - m[0] - ridge * b, second - m[1] - ridge * c
                    hbb, hbc, hcc = m[1] - m[0] * m[0] + ridge, m[2] - m[0] * m[1], m[3] - m[1] * m[1] + ridge
                    dc = 0 if k == 0 else (hbb * gc - hbc * gb) / (hbb * hcc - hbc * hbc)
                    dc = max(-sharpest, min(0.0, c + dc)) - c
                    db = (gb - hbc * dc) / hbb
                    length = sqrt(fabs(db * db * hbb + 2 * db * dc * hbc + dc * dc * hcc))
                    if length < 1e-3:
                        break
                    b += db / (1 + length)  # damped, so that a long step cannot overshoot
                    c += dc / (1 + length)
                    normaliser = tilt(&grid[j, 0], &mass[j, 0], size, b, c, m)
                if least_gain > 0 and sums[k, 0] * (b * first + c * second - normaliser) < least_gain:
                    b, c, normaliser = 0, 0, 0
                coefficients[k, 1 + j], coefficients[k, 1 + d + j] = b, c
                coefficients[k, 0] -= normaliser
