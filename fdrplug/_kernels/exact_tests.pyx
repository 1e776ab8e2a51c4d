"""Exact conditional tests: their p-values and their null supports.

A null is a row of three numbers: (total, chance, unused) for the binomial, (successes, trials, other trials) for the
hypergeometric, and (total, size, other size) for the beta-binomial, which is two negative binomials given their sum.
A narrow null is listed, outcome by outcome, once for all its tests. A wide one is summed tail by tail.
"""

from libc.math cimport M_PI, exp, fabs, floor, lgamma, log, log1p, sqrt
from libc.stdint cimport int64_t

import numpy as np

cpdef enum:
    BINOMIAL
    HYPERGEOMETRIC
    BETA_BINOMIAL

cpdef enum:
    LESS
    GREATER
    NO_MORE_LIKELY
    DOUBLED_TAIL

cdef double TIE = 1e-7  # R's tolerance between probabilities
cdef double ROUNDING = 1e-12

cdef struct Null:
    int family, rule
    double n, a, b
    double low, high, mean
    double first, last  # outside these, probabilities underflow

cdef struct Listing:
    double* mass  # by outcome - first; then the p-values
    double* level  # the p-values, ascending
    int64_t* place  # the outcome - first of each level
    Py_ssize_t size


cdef Null make_null(int family, int rule, const double* row) noexcept nogil:
    cdef Null d
    cdef double share, reach
    d.family, d.rule, d.n, d.a, d.b = family, rule, row[0], row[1], row[2]
    d.low, d.high = 0, d.n
    share = d.a if family == BINOMIAL else d.a / (d.a + d.b)
    d.mean = d.n * share
    reach = d.mean * (1 - share)
    if family == HYPERGEOMETRIC:
        d.low, d.high = max(0.0, d.n - d.b), min(d.n, d.a)
        reach *= (d.a + d.b - d.n) / (d.a + d.b - 1)
    reach = 40 * sqrt(reach) + 300
    if family == BETA_BINOMIAL:
        reach = d.n
        # Here the middle is the least likely outcome, so likelihood would call equal counts significant.
        if rule == NO_MORE_LIKELY and d.a <= 1 and d.b <= 1:
            d.rule = DOUBLED_TAIL
    d.first, d.last = max(d.low, floor(d.mean - reach)), min(d.high, floor(d.mean + reach))
    return d


cdef inline double step(const Null* d, double k, int way) noexcept nogil:
    """Return f(k + way) / f(k), for a way of 1 or -1."""
    cdef double up, down
    if way < 0:
        k -= 1
    if d.family == BINOMIAL:
        up, down = (d.n - k) * d.a, (k + 1) * (1 - d.a)
    elif d.family == HYPERGEOMETRIC:
        up, down = (d.n - k) * (d.a - k), (k + 1) * (d.b - d.n + k + 1)
    else:
        up, down = (d.n - k) * (k + d.a), (k + 1) * (d.n - k - 1 + d.b)
    return up / down if way > 0 else down / up


cdef void list_null(const Null* d, Listing* out) noexcept nogil:
    cdef Py_ssize_t size = <Py_ssize_t>(d.last - d.first) + 1, left = 0, right = size - 1, i, j
    cdef Py_ssize_t middle = <Py_ssize_t>(min(max(floor(d.mean + 0.5), d.first), d.last) - d.first)
    cdef double* mass = out.mass
    cdef double* level = out.level
    cdef double lower = 0, upper = 0, total, previous = 0
    cdef bint from_left
    mass[middle] = 1e30  # headroom, so that p-values down to 1e-308 come from normal numbers
    for i in range(middle, size - 1):
        mass[i + 1] = mass[i] * step(d, d.first + i, 1) if mass[i] > 1e-295 else 0
    for i in range(middle, 0, -1):
        mass[i - 1] = mass[i] * step(d, d.first + i, -1) if mass[i] > 1e-295 else 0

    for j in range(size):  # take the outcomes from the two ends, the most extreme first
        if d.rule == NO_MORE_LIKELY:
            from_left = mass[left] <= mass[right]
        elif d.rule == DOUBLED_TAIL:
            from_left = lower + mass[left] <= upper + mass[right]
        else:
            from_left = d.rule == LESS
        if from_left:
            lower += mass[left]
            out.place[j], left = left, left + 1
        else:
            upper += mass[right]
            out.place[j], right = right, right - 1
        level[j] = 2 * (lower if from_left else upper) if d.rule == DOUBLED_TAIL else lower + upper
    total = lower + upper

    if d.rule == NO_MORE_LIKELY:
        i = 0
        for j in range(size):
            i = max(i, j)
            while i + 1 < size and mass[out.place[i + 1]] <= mass[out.place[j]] * (1 + TIE):
                i += 1
            level[j] = level[i]
    for j in range(size):
        if level[j] > total * (1 - 1e-15 * size):
            previous = 1
        elif level[j] / total > previous * (1 + ROUNDING):
            previous = level[j] / total
        level[j] = mass[out.place[j]] = previous
    out.size = size


cdef double stirling_error(double x) noexcept nogil:
    cdef double square = 1 / (x * x)
    if x <= 15:
        return lgamma(x + 1) - (x + 0.5) * log(x) + x - 0.5 * log(2 * M_PI)
    return (1 / 12.0 - (1 / 360.0 - (1 / 1260.0 - (1 / 1680.0 - square / 1188) * square) * square) * square) / x


cdef double deviance(double x, double mean) noexcept nogil:
    """Return x log(x / mean) + mean - x, by a series where the terms would cancel."""
    cdef double gap = (x - mean) / (x + mean), total, term
    cdef int j
    if fabs(gap) >= 0.1:
        return (x * log(x / mean) if x > 0 else 0) + mean - x
    total, term = (x - mean) * gap, 2 * x * gap
    for j in range(3, 21, 2):
        term *= gap * gap
        total += term / j
    return total


cdef double log_binomial(double x, double y, double p, double q) noexcept nogil:
    """Return the log chance of x successes and y failures, in Loader's (2000) form, which holds at any size."""
    cdef double n = x + y, value
    if n == 0:
        return 0
    value = -deviance(x, n * p) - deviance(y, n * q)
    if x == 0 or y == 0:
        return value
    return value + stirling_error(n) - stirling_error(x) - stirling_error(y) + 0.5 * log(n / (2 * M_PI * x * y))


cdef double log_mass(const Null* d, double k) noexcept nogil:
    cdef double p, q, both = d.a + d.b, rest = d.n - k
    if d.family == BINOMIAL:
        return log_binomial(k, rest, d.a, 1 - d.a)
    if d.family == HYPERGEOMETRIC:
        p, q = d.n / both, (both - d.n) / both
        return log_binomial(k, d.a - k, p, q) + log_binomial(rest, d.b - rest, p, q) - log_binomial(d.n, both - d.n, p, q)
    p, q = d.n / (d.n + both), both / (d.n + both)
    return (
        log_binomial(k, d.a, p, q) + log_binomial(rest, d.b, p, q) - log_binomial(d.n, both, p, q)
        + log(d.a / (d.a + k) * d.b / (d.b + rest) / q)
    )


cdef enum:
    NODES = 10
    SHORTEST_BLOCK = 512
    BLOCK_SIZES = 34

cdef double node_place[BLOCK_SIZES][NODES]
cdef double node_weight[BLOCK_SIZES][NODES]


cdef make_nodes():
    """Gauss's rule for a sum over 0 to length - 1: ten terms give the sum of any polynomial of degree 19."""
    degree = np.arange(1.0, NODES)
    for size in range(BLOCK_SIZES):
        length = SHORTEST_BLOCK * 2.0 ** size
        coupling = degree / 2 * np.sqrt((length**2 - degree**2) / (4 * degree**2 - 1))
        places, vectors = np.linalg.eigh(np.diag(coupling, -1))
        for j in range(NODES):
            node_place[size][j], node_weight[size][j] = places[j] + (length - 1) / 2, vectors[0, j] ** 2 * length


make_nodes()


cdef bint smooth(const Null* d, double k, int way, double length) noexcept nogil:
    """Say whether the probabilities over `length` outcomes from k are as good as a polynomial."""
    cdef double end = k + way * length, here, there
    if min(k, end) - d.low < length or d.high - max(k, end) < length:
        return False
    here, there = log(step(d, k, way)), log(step(d, end, way))
    return max(fabs(here), fabs(there)) * length <= 6 and fabs(here - there) * length <= 3


cdef double tail(const Null* d, double k, int way) noexcept nogil:
    """Sum the probabilities from k outwards. Trusts that the way does not lead up from a negligible start."""
    cdef double end = d.high if way > 0 else d.low, at_end = exp(log_mass(d, end)), total = 0, term, length, left
    cdef int size, j
    while (end - k) * way >= 0:
        term, left = exp(log_mass(d, k)), fabs(end - k) + 1
        if max(term, at_end) * left <= 1e-16 * total:
            break
        size, length = -1, SHORTEST_BLOCK / 2
        while size + 1 < BLOCK_SIZES and smooth(d, k, way, 2 * length):
            size, length = size + 1, 2 * length
        if size >= 0:
            for j in range(NODES):
                total += node_weight[size][j] * exp(log_mass(d, k + way * node_place[size][j]))
        else:
            total += term
            for j in range(<int>min(length, left) - 1):
                term *= step(d, k + way * j, way)
                total += term
        k += way * length
    return total


cdef double one_sided(const Null* d, double k, int way) noexcept nogil:
    return tail(d, k, way) if (k - d.mean) * way >= 0 else 1 - tail(d, k - way, -way)


cdef double wide_pvalue(const Null* d, double k) noexcept nogil:
    cdef double mode = d.low, inner, outer = d.high, middle, limit, total = 0
    cdef int way
    if d.rule == LESS or d.rule == GREATER:
        return one_sided(d, k, -1 if d.rule == LESS else 1)
    if d.rule == DOUBLED_TAIL:
        way = 1 if k > d.mean else -1
        total = tail(d, k, way)
        return 2 * (total if total < 0.5 else min(total, one_sided(d, k, -way)))
    while mode < outer:
        middle = floor((mode + outer) / 2)
        if step(d, middle, 1) > 1:
            mode = middle + 1
        else:
            outer = middle
    limit = log_mass(d, k) + log1p(TIE)
    if log_mass(d, mode) <= limit:
        return 1
    for way in range(-1, 2, 2):
        inner, outer = mode, d.high + 1 if way > 0 else d.low - 1
        while fabs(outer - inner) > 1:
            middle = floor((inner + outer) / 2)
            if log_mass(d, middle) <= limit:
                outer = middle
            else:
                inner = middle
        total += tail(d, outer, way)
    return total


def widths(int family, const double[:, ::1] nulls, int64_t[::1] out):
    """Write how many outcomes of each null have a probability that a double can hold, at most."""
    cdef Py_ssize_t i
    cdef Null d
    with nogil:
        for i in range(nulls.shape[0]):
            d = make_null(family, LESS, &nulls[i, 0])
            out[i] = <int64_t>(d.last - d.first) + 1


def gather_rows(const int64_t[::1] null_of, int64_t[::1] cursor, int64_t[::1] rows):
    """List the rows null by null, skipping those of null -1. Trusts that `cursor` holds where each null's start."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(null_of.shape[0]):
            if null_of[i] >= 0:
                rows[cursor[null_of[i]]] = i
                cursor[null_of[i]] += 1


def pvalues(
    int family, int rule, const double[:, ::1] nulls, Py_ssize_t widest, const int64_t[::1] starts,
    const int64_t[::1] rows, const int64_t[::1] observed, double[::1] out, Py_ssize_t start, Py_ssize_t stop,
):
    """Write the p-values of the rows of nulls `start` to `stop`. Trusts that each observed count is possible."""
    cdef double[::1] mass = np.empty(widest), level = np.empty(widest)
    cdef int64_t[::1] place = np.empty(widest, np.int64)
    cdef Listing listing = Listing(&mass[0], &level[0], &place[0], 0)
    cdef Py_ssize_t i, j
    cdef double k
    cdef Null d
    with nogil:
        for i in range(start, stop):
            d = make_null(family, rule, &nulls[i, 0])
            if d.last - d.first >= widest:
                for j in range(starts[i], starts[i + 1]):
                    out[rows[j]] = min(1.0, wide_pvalue(&d, observed[rows[j]]))
                continue
            list_null(&d, &listing)
            for j in range(starts[i], starts[i + 1]):
                k = min(max(<double>observed[rows[j]], d.first), d.last)
                out[rows[j]] = mass[<Py_ssize_t>(k - d.first)]


def supports(int family, int rule, const double[:, ::1] nulls, Py_ssize_t widest, int64_t[::1] sizes, double[::1] out):
    """Write each null's possible p-values, ascending, one null after another. Trusts `widest` and the room in `out`."""
    cdef double[::1] mass = np.empty(widest), level = np.empty(widest)
    cdef int64_t[::1] place = np.empty(widest, np.int64)
    cdef Listing listing = Listing(&mass[0], &level[0], &place[0], 0)
    cdef Py_ssize_t i, j, used = 0
    cdef Null d
    with nogil:
        for i in range(nulls.shape[0]):
            d = make_null(family, rule, &nulls[i, 0])
            list_null(&d, &listing)
            sizes[i] = 0
            for j in range(listing.size):
                if j == 0 or level[j] > level[j - 1]:
                    out[used] = level[j]
                    used += 1
                    sizes[i] += 1
