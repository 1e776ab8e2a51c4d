"""Exact probabilities for U_d, the null target wins before the d-th decoy win, when a null is a decoy with chance r."""

from libc.math cimport ceil, log, log1p, pow
from libc.stdint cimport int64_t


cdef extern from *:
    """void bands_toss(const double *before, double *after, ptrdiff_t size, double r);"""
    void bands_toss(const double *before, double *after, Py_ssize_t size, double r) noexcept nogil


def crossing_probability(const int64_t[::1] band, double r, double negligible, double[:, ::1] work):
    """Return the chance that U_d > band[d - 1] for some d, dropping states less likely than `negligible`.

    The recursion runs toss by toss, not decoy by decoy, so that no state waits for its neighbour. Trusts that `band`
    is not empty or negative and never falls, and that `work` has shape (2, band.size + 2).
    """
    cdef Py_ssize_t d_max = band.shape[0], low = 0, high = 0, tosses = 0
    cdef double crossed = 0.0
    cdef double *mass = &work[0, 1]  # by the number of decoy wins so far, from `low` to `high`
    cdef double *spare = &work[1, 1]
    with nogil:
        mass[0] = 1.0
        while low <= high:
            mass[low - 1] = 0.0
            mass[high + 1] = 0.0
            high = min(high + 1, d_max - 1)
            bands_toss(mass + low, spare + low, high - low + 1, r)
            mass, spare = spare, mass
            tosses += 1
            while low <= high and tosses - low > band[low]:
                crossed += mass[low]
                low += 1
            while low <= high and mass[high] < negligible:
                high -= 1
    return crossed


def upper_quantiles(int64_t[::1] band, double r, double u):
    """Write the least k with P(U_d > k) <= u for each d, and return the range [low, high) of u that gives this band."""
    cdef Py_ssize_t d
    cdef double stay = 1.0 - r, low = 0.0, high = 1.0
    cdef double k = max(ceil(log(u) / log1p(-r)) - 2, 0)
    cdef double tail = pow(stay, k + 1)
    cdef double term = (k + 1) * r * pow(stay, k)  # the chance of exactly d decoy wins in d + k tosses
    with nogil:
        for d in range(1, band.shape[0] + 1):
            while tail > u:
                tail -= term * stay * d / (k + 1)
                term *= stay * (d + k + 1) / (k + 1)
                k += 1
            band[d - 1] = <int64_t>k
            low = max(low, tail)
            if k > 0:
                high = min(high, tail + term * d / (d + k))
            tail += term * stay
            term *= r * (d + k + 1) / (d + 1)
    return low, high
