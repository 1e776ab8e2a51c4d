"""Argsort by way of a plain integer sort: each key is a value's leading bits followed by its position."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    LONGEST_INSERTION_RUN = 48


cdef inline uint64_t leading_bits(double value, int position_bits) noexcept nogil:
    cdef uint64_t bits
    if value != value:
        return ~(<uint64_t>0) >> position_bits
    value += 0.0  # -0.0 ties with 0.0
    memcpy(&bits, &value, 8)
    bits ^= <uint64_t>(<int64_t>bits >> 63) | (<uint64_t>1 << 63)
    return bits >> position_bits


def pack(const double[::1] values, uint64_t[::1] keys, double sign, int position_bits,
         Py_ssize_t start, Py_ssize_t stop):
    """Write keys that sort as ``sign * values`` does, NaN last. Trusts that positions fit `position_bits`."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            keys[i] = leading_bits(sign * values[i], position_bits) << position_bits | <uint64_t>i


def unpack(const double[::1] values, int64_t[::1] order, double[::1] ranked, int position_bits,
           Py_ssize_t start, Py_ssize_t stop):
    """Reduce the sorted keys in `order` to positions, and gather their values."""
    cdef Py_ssize_t i
    cdef int64_t mask = (<int64_t>1 << position_bits) - 1
    with nogil:
        for i in range(start, stop):
            order[i] &= mask
        for i in range(start, stop):
            ranked[i] = values[order[i]]


def repair(int64_t[::1] order, double[::1] ranked, double sign, int position_bits):
    """Sort the short runs whose values share their leading bits, and return the long ones as (start, stop)."""
    cdef Py_ssize_t i = 1, start, stop, j, k, size = ranked.shape[0]
    cdef uint64_t shared
    cdef double value
    cdef int64_t position
    long_runs = []
    with nogil:
        while i < size:
            if not sign * ranked[i] < sign * ranked[i - 1]:
                i += 1
                continue
            shared = leading_bits(sign * ranked[i], position_bits)
            start, stop = i, i
            while start > 0 and leading_bits(sign * ranked[start - 1], position_bits) == shared:
                start -= 1
            while stop < size and leading_bits(sign * ranked[stop], position_bits) == shared:
                stop += 1
            if stop - start > LONGEST_INSERTION_RUN:
                with gil:
                    long_runs.append((start, stop))
            else:
                for j in range(i, stop):
                    value, position, k = ranked[j], order[j], j
                    while k > start and sign * value < sign * ranked[k - 1]:
                        ranked[k], order[k] = ranked[k - 1], order[k - 1]
                        k -= 1
                    ranked[k], order[k] = value, position
            i = stop + 1
    return long_runs


def scatter(const double[::1] ranked, const int64_t[::1] order, double[::1] out, Py_ssize_t start, Py_ssize_t stop):
    """Write ``out[order] = ranked``. Trusts that `order` holds distinct positions of `out`."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            out[order[i]] = ranked[i]
