"""ITEB's inner loops: tails of Student's t at any degrees of freedom, and the truncated likelihood of tau^2."""

from libc.math cimport INFINITY, M_PI, NAN, erf, erfc, exp, fabs, log, log1p, sqrt

cdef enum:
    TERMS = 24
    NODES_PER_UNIT = 16
    NODES = 1024

cdef double SERIES[TERMS]  # of (sinh(s / 2) / (s / 2)) ** -0.5, in powers of s ** 2
cdef double MOMENT[NODES + 1]  # of a truncated normal, at evenly spaced precisions
cdef double MOMENT_STEP[NODES + 1]  # its derivative, per node


cdef void _fill_series() noexcept:
    cdef double sinh_series[TERMS]
    cdef int n, k
    sinh_series[0] = SERIES[0] = 1
    for n in range(1, TERMS):
        sinh_series[n] = sinh_series[n - 1] / (8 * n * (2 * n + 1))
        SERIES[n] = 0
        for k in range(1, n + 1):
            SERIES[n] += (0.5 * k - n) * sinh_series[k] * SERIES[n - k] / n


_fill_series()


cdef inline double _gamma_ratio(double a) noexcept nogil:
    """Gamma(a + 1/2) / Gamma(a), for a of 12 or more."""
    cdef double r = 1 / a, s = r * r
    return sqrt(a) * exp(r * (-1.0 / 8 + s * (1.0 / 192 + s * (-1.0 / 640 + s * (17.0 / 14336 - s * 31.0 / 18432)))))


cdef double _two_sided(double square, double df) noexcept nogil:
    """P(T^2 > square), which is the incomplete beta function I_x(a, 1/2) at x = df / (df + square), a = df / 2.

    The steps I(a) = I(a + 1) + term(a) add positive terms only. They lead either to convergence, for small x, or to
    a large a, where substituting x = exp(-s) gives a quick series in incomplete gamma functions.
    """
    if not (square < INFINITY and df > 0):
        return 0 if square == INFINITY and df > 0 else NAN
    if df > 1e18:
        return erfc(sqrt(square / 2))
    cdef double a = df / 2, x = df / (df + square), depth = log1p(square / df)
    cdef double lifted = a, term = 1, total = 0, above = 1, below = 1, ratio, rate, u, gamma, edge, power, order
    cdef int n
    while lifted < 12:
        total += term
        term *= x * (lifted + 0.5) / (lifted + 1)
        above *= lifted
        below *= lifted + 0.5
        lifted += 1
    ratio = _gamma_ratio(lifted)
    if depth > 1.5:
        while term > 1e-17 * total:
            total += term
            term *= x * (lifted + 0.5) / (lifted + 1)
            lifted += 1
    if total > 0:
        total *= exp(-a * depth) * sqrt(square / ((df + square) * M_PI)) * ratio * above / (below * a)
    if depth > 1.5:
        return total
    rate = lifted - 0.25
    u = rate * depth
    gamma, edge = erfc(sqrt(u)), exp(-u) * sqrt(u / M_PI)
    cdef double series = gamma, step = 1 / (rate * rate)
    power, order = 1, 0.5
    for n in range(1, TERMS):
        gamma = (order + 1) * (order * gamma + edge) + edge * u
        edge *= u * u
        order += 2
        power *= step
        term = SERIES[n] * gamma * power
        series += term
        if fabs(term) <= 1e-15 * series:
            break
    return min(total + ratio / sqrt(rate) * series, 1.0)


def pvalues(
    const double[::1] effect, const double[::1] variance, const double[::1] df, double tau2, double[::1] out,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Write two-sided p-values against N(0, tau2) effects, with Satterthwaite's df. Trusts that variance > 0."""
    cdef Py_ssize_t i
    cdef double gain
    with nogil:
        for i in range(start, stop):
            gain = 1 + tau2 / variance[i]
            out[i] = _two_sided(effect[i] * effect[i] / (tau2 + variance[i]), df[i] * gain * gain)


cdef void _fill_moments() noexcept:
    cdef double r, edge
    cdef int node
    MOMENT[0], MOMENT_STEP[0] = 1.0 / 3, -2.0 / (45 * NODES_PER_UNIT)
    for node in range(1, NODES + 1):
        r = <double>node / NODES_PER_UNIT
        edge = sqrt(2 * r / M_PI) * exp(-r / 2) / erf(sqrt(r / 2))
        MOMENT[node] = (1 - edge) / r
        MOMENT_STEP[node] = -(1 - edge + edge * (1 - r - edge) / 2) / (r * r * NODES_PER_UNIT)


_fill_moments()


cdef inline double _inner_moment(double total, double* slope) noexcept nogil:
    """The second moment of N(0, total) within (-1, 1), and its derivative, by cubic interpolation in 1 / total."""
    cdef double r = 1 / total, t = r * NODES_PER_UNIT
    if not 0 <= t < NODES:  # so narrow that the truncation cuts nothing
        slope[0] = 1
        return total
    cdef int node = <int>t
    cdef double rise = MOMENT[node + 1] - MOMENT[node], first = MOMENT_STEP[node], last = MOMENT_STEP[node + 1]
    cdef double second = 3 * rise - 2 * first - last, third = first + last - 2 * rise
    t -= node
    slope[0] = -(first + t * (2 * second + 3 * t * third)) * NODES_PER_UNIT * r * r
    return MOMENT[node] + t * (first + t * (second + t * third))


cdef inline double _cost(double square, double observed, double df, double tau2, double variance) noexcept nogil:
    cdef double total = tau2 + variance
    cdef double noise = df * (log(variance) + observed / variance)
    return 2 * log(erf(sqrt(0.5 / total))) + log(total) + square / total + noise


cdef inline double _best_variance(
    double square, double observed, double df, double tau2, double variance, double* pull
) noexcept nogil:
    """Newton's method from `variance`, within a bracket. `pull` gets the cost's derivative in tau2 at the answer."""
    cdef double low = observed * df / (df + 1), high = observed + square / df
    cdef double total, slope, gap, share, residual, step
    cdef int _
    for _ in range(100):
        total = tau2 + variance
        gap = _inner_moment(total, &slope) - square
        share = variance / total
        residual = variance - observed + share * share * gap / df
        step = residual / (1 + share * (share * slope + 2 * gap * (1 - share) / total) / df)
        if fabs(step) <= 1e-4 * variance:  # this last step leaves an error near 1e-8
            pull[0] = (gap - slope * step) / ((total - step) * (total - step))
            return variance - step
        if residual > 0:
            high = variance
        else:
            low = variance
        variance -= step
        if not low <= variance <= high:
            variance = sqrt(low * high)
    pull[0] = gap / (total * total)
    return variance


def truncated_slope(
    const double[::1] square, const double[::1] observed, const double[::1] df, double tau2,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Return twice the derivative in tau2 of eq. (10) of Guan et al., each feature's variance profiled out.

    Trusts that the units put the truncation at 1, and that the `observed` variances are positive.
    """
    cdef Py_ssize_t i
    cdef double total = 0, pull, other_pull, near, far
    with nogil:
        for i in range(start, stop):
            near = _best_variance(square[i], observed[i], df[i], tau2, observed[i], &pull)
            # A large effect with a tiny observed variance can have a second minimum, at a large variance.
            if tau2 > 0 and square[i] > df[i] * (4 * tau2 + 3 * observed[i]):
                far = _best_variance(square[i], observed[i], df[i], tau2, observed[i] + square[i] / df[i], &other_pull)
                if far > 1.01 * near and (
                    _cost(square[i], observed[i], df[i], tau2, far) < _cost(square[i], observed[i], df[i], tau2, near)
                ):
                    pull = other_pull
            total += pull
    return total
