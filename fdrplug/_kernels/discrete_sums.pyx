"""Sums over many discrete null distributions, along a sorted list of p-values."""

from libc.stdint cimport int64_t

import numpy as np


def largest_terms(
    const double[::1] ranked, const double[::1] points, const int64_t[::1] owners, const double[::1] terms,
    const int64_t[::1] by_term, const int64_t[::1] counts, const int64_t[::1] allowed, double[::1] out,
):
    """At each of `ranked`, write the sum of the `allowed` largest terms in force.

    From its point on, a term replaces its owner's last one, and stands for `counts[owner]` tests. Trusts that `ranked`,
    `points` and each owner's terms ascend, that `by_term` is the stable order of the terms, and that `allowed` never
    rises. The smallest term that counts then only rises, so one pass is enough.
    """
    cdef int64_t[::1] inside = np.zeros(points.shape[0], np.int64), current = np.full(counts.shape[0], -1, np.int64)
    cdef Py_ssize_t k, i = 0, lowest = 0, old, edge
    cdef int64_t included = 0, dropped
    cdef double total = 0
    with nogil:
        for k in range(ranked.shape[0]):
            while i < points.shape[0] and points[i] <= ranked[k]:
                old, current[owners[i]] = current[owners[i]], i
                if old >= 0:
                    total -= inside[old] * terms[old]
                    included -= inside[old]
                    inside[old] = 0
                edge = by_term[lowest]
                if terms[i] > terms[edge] or (terms[i] == terms[edge] and i >= edge):
                    inside[i] = counts[owners[i]]
                    total += inside[i] * terms[i]
                    included += inside[i]
                i += 1
            while included > allowed[k]:
                edge = by_term[lowest]
                dropped = min(inside[edge], included - allowed[k])
                inside[edge] -= dropped
                included -= dropped
                total -= dropped * terms[edge]
                if included > allowed[k]:
                    lowest += 1
            out[k] = max(total, 0.0) if included else 0.0


def weighted_step_up(double[::1] ranked, const double[::1] points, const double[::1] sums, double slope, double slack):
    """Overwrite sorted weighted p-values, NaN last, with q-values.

    At t the expected false discoveries are ``slope * t + sums[number of points up to t * slack]``.
    """
    cdef Py_ssize_t k, passed = points.shape[0]
    cdef double lowest = 1.0
    with nogil:
        for k in range(ranked.shape[0] - 1, -1, -1):
            if ranked[k] == ranked[k]:
                while passed > 0 and points[passed - 1] > ranked[k] * slack:
                    passed -= 1
                lowest = min(lowest, (slope * ranked[k] + sums[passed]) / (k + 1))
                ranked[k] = lowest
