"""Passes over tests with covariates. What is written for a row depends on that row's values alone."""

from libc.stdint cimport int64_t, uint16_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    COMPONENTS = 6
    SEARCHES = 8


cdef inline uint64_t mix(uint64_t bits) noexcept nogil:
    """The finaliser of SplitMix64."""
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline uint64_t rounded_bits(double value) noexcept nogil:
    """Keep 26 bits of the fraction, so that a trip through a text file changes nothing."""
    cdef uint64_t bits
    if value != value:
        return 0x7FF8000000000000ULL
    value += 0.0  # -0.0 is 0.0
    memcpy(&bits, &value, 8)
    return (bits + (1ULL << 25)) >> 26 << 26


cdef inline uint64_t row_hash(double pvalue, const uint16_t[:, ::1] codes, Py_ssize_t i, uint64_t seed) noexcept nogil:
    cdef uint64_t bits = mix(rounded_bits(pvalue) + seed)
    cdef Py_ssize_t j
    for j in range(codes.shape[0]):
        bits = mix(bits + codes[j, i] + 1)
    return bits


def coarsen(double[::1] values):
    """Round in place to the precision that hashes see."""
    cdef Py_ssize_t i
    cdef uint64_t bits
    with nogil:
        for i in range(values.shape[0]):
            bits = rounded_bits(values[i])
            memcpy(&values[i], &bits, 8)


def sampling_keys(const double[::1] pvalues, const double[:, ::1] values, const double[::1] edges, uint64_t seed,
                  uint64_t[::1] keys):
    """Write each row's stratum, the number of `edges` that its p-value reaches, above 60 bits of its hash.

    Trusts that there are under 15 edges: stratum 15 is for NaN.
    """
    cdef Py_ssize_t i, j
    cdef uint64_t bits, stratum
    with nogil:
        for i in range(pvalues.shape[0]):
            bits, stratum = mix(rounded_bits(pvalues[i]) ^ seed), 0
            for j in range(values.shape[0]):
                bits = mix(bits + rounded_bits(values[j, i]))
            for j in range(edges.shape[0]):
                stratum += pvalues[i] >= edges[j]
            keys[i] = (stratum if pvalues[i] == pvalues[i] else 15) << 60 | bits >> 4


def encode(const double[::1] values, const double[::1] knots, bint exact, uint16_t[::1] codes):
    """Write the number of the first knot at or above each value, else of the last. Trusts that there is a knot.

    A NaN, and if `exact` any value that is not a knot, gets the number of knots.
    """
    cdef Py_ssize_t i, lane, lanes, half, span, start = 0, size = knots.shape[0]
    cdef Py_ssize_t low[SEARCHES]
    with nogil:
        while start < values.shape[0]:  # several searches at once, since each waits on its own loads
            lanes, span = min(<Py_ssize_t>SEARCHES, values.shape[0] - start), size
            for lane in range(lanes):
                low[lane] = 0
            while span > 1:
                half = span >> 1
                for lane in range(lanes):
                    low[lane] += half * (knots[low[lane] + half - 1] < values[start + lane])
                span -= half
            for lane in range(lanes):
                i = start + lane
                codes[i] = size if values[i] != values[i] or (exact and knots[low[lane]] != values[i]) else low[lane]
            start += lanes


def fold_hashes(const double[::1] pvalues, const uint16_t[:, ::1] codes, uint64_t seed, Py_ssize_t start,
                uint64_t[::1] out):
    """Write the hashes of the rows from `start` on."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = row_hash(pvalues[start + i], codes, start + i, seed)


def held_out_mean(const uint64_t[::1] hashes, const uint16_t[:, ::1] codes, const double[:, :, :, ::1] tables,
                  const int64_t[::1] offsets, Py_ssize_t start, double[::1] out):
    """Write the mean threshold of the rows from `start` on; bit s of a row's hash picks its model in split s.

    ``tables[s, bit, offsets[j] + code]`` holds the factor that covariate j gives each of the six components.
    """
    cdef Py_ssize_t i, j, k, split, splits = tables.shape[0]
    cdef double parts[COMPONENTS]
    cdef const double *model
    cdef const double *factors
    with nogil:
        out[:] = 0
        for split in range(splits):
            for i in range(out.shape[0]):
                model = &tables[split, (hashes[i] >> split) & 1, 0, 0]
                for k in range(COMPONENTS):
                    parts[k] = 1
                for j in range(codes.shape[0]):
                    factors = model + (offsets[j] + codes[j, start + i]) * COMPONENTS
                    for k in range(COMPONENTS):
                        parts[k] *= factors[k]
                out[i] += ((parts[0] + parts[1]) + (parts[2] + parts[3]) + (parts[4] + parts[5])) / splits
