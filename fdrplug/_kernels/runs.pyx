"""Per-base statistics from runs of equal value. Run i covers the bases from edges[i] up to edges[i + 1]."""

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

import numpy as np


def spread(
    const uint32_t[::1] starts, const uint32_t[::1] ends, const double[::1] values, double scale,
    const uint32_t[::1] edges, double[:] out,
):
    """Write a track's scaled value in each run, 0 in its gaps. Trusts sorted intervals that no run straddles."""
    cdef Py_ssize_t run, at = 0, size = starts.shape[0]
    with nogil:
        for run in range(out.shape[0]):
            while at < size and ends[at] <= edges[run]:
                at += 1
            out[run] = values[at] * scale if at < size and starts[at] <= edges[run] else 0


def means(
    const double[:, ::1] values, const uint32_t[::1] edges, const int64_t[::1] first, const int64_t[::1] last,
):
    """Return the mean over bases and columns of each span of runs, `first` to before `last`. Trusts none is empty."""
    result = np.empty(first.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t span, run, column
    cdef double total
    with nogil:
        for span in range(first.shape[0]):
            total = 0
            for run in range(first[span], last[span]):
                for column in range(values.shape[1]):
                    total += values[run, column] * (edges[run + 1] - edges[run])
            out[span] = total / (edges[last[span]] - edges[first[span]]) / values.shape[1]
    return result


cdef double select(double *values, int64_t *bases, Py_ssize_t size, int64_t rank) noexcept nogil:
    """Return the value of the base at `rank`, from 0, by quickselect. It rearranges both arrays."""
    cdef Py_ssize_t low = 0, high = size, below, above, at
    cdef int64_t lower, equal
    cdef uint64_t state = 1
    cdef double pivot
    while True:
        state = state * 6364136223846793005ULL + 1
        pivot = values[low + (state >> 24) % (high - low)]
        below, at, above, lower, equal = low, low, high, 0, 0
        while at < above:
            if values[at] < pivot:
                lower += bases[at]
                values[at], values[below], bases[at], bases[below] = values[below], values[at], bases[below], bases[at]
                below, at = below + 1, at + 1
            elif values[at] > pivot:
                above -= 1
                values[at], values[above], bases[at], bases[above] = values[above], values[at], bases[above], bases[at]
            else:
                equal += bases[at]
                at += 1
        if rank < lower:
            high = below
        elif rank < lower + equal:
            return pivot
        else:
            low, rank = above, rank - lower - equal


def medians(const double[::1] scores, const uint32_t[::1] edges, const int64_t[::1] first, const int64_t[::1] last):
    """Return the median over the bases of each span of runs. Trusts that no span is empty and no score NaN."""
    result = np.empty(first.shape[0])
    longest = np.max(np.subtract(last, first), initial=1)
    cdef double[::1] out = result, values = np.empty(longest)
    cdef int64_t[::1] bases = np.empty(longest, np.int64)
    cdef Py_ssize_t span, run, size
    cdef int64_t width
    with nogil:
        for span in range(first.shape[0]):
            size, width = last[span] - first[span], edges[last[span]] - edges[first[span]]
            for run in range(size):
                values[run] = scores[first[span] + run]
                bases[run] = edges[first[span] + run + 1] - edges[first[span] + run]
            out[span] = select(&values[0], &bases[0], size, width // 2)
            if width % 2 == 0:
                out[span] = (out[span] + select(&values[0], &bases[0], size, width // 2 - 1)) / 2
    return result


# A tally packs a score's size as a float32 (31 bits), whether it is negative (1 bit), and its bases (32 bits), so that
# sorting tallies as integers sorts them by size.
cdef inline int64_t bases_of(uint64_t tally) noexcept nogil:
    return <uint32_t>tally


def tally(const double[::1] scores, const uint32_t[::1] edges):
    """Return one tally per distinct score other than 0."""
    packed = np.empty(scores.shape[0], np.uint64)
    cdef uint64_t[::1] tallies = packed
    cdef Py_ssize_t at, size = 0, kept = 0
    cdef float magnitude
    cdef uint32_t bits
    with nogil:
        for at in range(scores.shape[0]):
            magnitude = <float>fabs(scores[at])
            memcpy(&bits, &magnitude, 4)
            tallies[size] = <uint64_t>bits << 33 | <uint64_t>(scores[at] < 0) << 32 | (edges[at + 1] - edges[at])
            size += magnitude > 0
    packed[:size].sort()
    with nogil:
        for at in range(size):
            if kept and tallies[at] >> 32 == tallies[kept - 1] >> 32:
                tallies[kept - 1] += bases_of(tallies[at])
            else:
                tallies[kept] = tallies[at]
                kept += 1
    return packed[:kept].copy()


def steps(const uint64_t[::1] tallies, double odds, double offset, float[::1] cutoffs, double[::1] qvalues):
    """Adaptive SeqStep in which a tally counts once per base, and the "+ 1" as `offset`. Trusts that tallies ascend.

    Writes each cut-off at which the estimated FDP reaches a new low, and that low, as far as the outputs have room.
    Returns how many there are.
    """
    cdef Py_ssize_t at, count = 0
    cdef int64_t[2] left = [0, 0]  # bases with positive and with negative scores of at least the current size
    cdef double lowest = 1, estimate
    cdef uint32_t bits
    with nogil:
        for at in range(tallies.shape[0]):
            left[tallies[at] >> 32 & 1] += bases_of(tallies[at])
        for at in range(tallies.shape[0]):
            if left[0] and (at == 0 or tallies[at] >> 33 != tallies[at - 1] >> 33):
                estimate = (left[1] + offset) / (odds * left[0])
                if estimate < lowest:
                    lowest, bits = estimate, tallies[at] >> 33
                    if count < cutoffs.shape[0]:
                        memcpy(&cutoffs[count], &bits, 4)
                        qvalues[count] = lowest
                    count += 1
            left[tallies[at] >> 32 & 1] -= bases_of(tallies[at])
    return count
