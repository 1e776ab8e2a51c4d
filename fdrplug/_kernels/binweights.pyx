"""IHW's linear programme, on p-values counted in the cells of a grid.

It maximises the expected discoveries ``sum_g n_g F_g(t_g)``, given that ``sum_g n_g t_g`` is at most alpha times as
much and that the weights' total variation is limited. Each constraint gets a price, found by bisection; mixing the
two solutions that bracket a price meets its constraint exactly. Every function trusts that there are at most 1,024
cells and, where bins are linked, at most 64 bins.
"""

from libc.math cimport fabs, sqrt

import numpy as np

cdef enum:
    MOST_LINKED = 64
    MOST_CELLS = 1024


def majorants(const double[:, ::1] counts, const double[::1] edges, double[:, ::1] heights, double[:, ::1] slopes):
    """Write each bin's Grenander estimate, in counts: its height at each edge and its slope in each cell."""
    cdef double total[MOST_CELLS + 1]
    cdef Py_ssize_t corners[MOST_CELLS + 1]
    cdef Py_ssize_t g, i, top, a, b, cells = counts.shape[1]
    cdef double slope
    with nogil:
        for g in range(counts.shape[0]):
            total[0], corners[0], top, heights[g, 0] = 0, 0, 0, 0
            for i in range(1, cells + 1):
                total[i] = total[i - 1] + counts[g, i - 1]
                while top > 0:
                    a, b = corners[top - 1], corners[top]
                    if (total[b] - total[a]) * (edges[i] - edges[b]) > (total[i] - total[b]) * (edges[b] - edges[a]):
                        break
                    top -= 1
                top += 1
                corners[top] = i
            for i in range(top):
                a, b = corners[i], corners[i + 1]
                slope = (total[b] - total[a]) / (edges[b] - edges[a])
                while a < b:
                    slopes[g, a], heights[g, a + 1] = slope, total[b] - slope * (edges[b] - edges[a + 1])
                    a += 1


cdef class Programme:
    """The programme for one set of Grenander estimates. The first `linked` bins form a chain; the rest stand alone."""

    cdef const double[:, ::1] heights, slopes
    cdef const double[::1] edges, sizes
    cdef double[:, ::1] bracket
    cdef Py_ssize_t[::1] low, high
    cdef Py_ssize_t bins, linked
    cdef double alpha, size

    def __init__(self, heights, slopes, edges, Py_ssize_t linked, double alpha):
        self.heights, self.slopes, self.edges, self.linked, self.alpha = heights, slopes, edges, linked, alpha
        self.bins = self.heights.shape[0]
        self.sizes = np.ascontiguousarray(heights[:, self.edges.shape[0] - 1])
        self.size = np.sum(self.sizes)
        self.bracket = np.empty((2, self.bins))
        self.low, self.high = np.empty((2, self.bins), dtype=np.intp)

    cdef void place(self, double price, double toll) noexcept nogil:
        """Put in `low` the edges that maximise discoveries - price * sum n t - toll * variation.

        Which bins lie above a given cell is a two-state problem on the chain, and the answers are nested, so all
        bins are bisected together. Neighbours that have parted pull on each other with a fixed force.
        """
        cdef double lead[MOST_LINKED]
        cdef bint joined[MOST_LINKED]
        cdef Py_ssize_t g, middle, span = self.slopes.shape[1]
        cdef Py_ssize_t *low = &self.low[0]
        cdef Py_ssize_t *high = &self.high[0]
        cdef double gain
        cdef bint above = False
        for g in range(self.bins):
            low[g], high[g] = 0, span
        while span > 0:
            span >>= 1
            for g in range(self.linked):
                joined[g] = g > 0 and low[g] == low[g - 1] and low[g] < high[g]
                if low[g] == high[g]:
                    continue
                gain = self.slopes[g, (low[g] + high[g]) >> 1] - price * self.sizes[g]
                if joined[g]:
                    gain += max(-toll, min(toll, lead[g - 1]))
                elif g > 0:
                    gain += toll if low[g - 1] > low[g] else -toll
                if g + 1 < self.linked and low[g + 1] != low[g]:
                    gain += toll if low[g + 1] > low[g] else -toll
                lead[g] = gain
            for g in range(self.bins - 1, -1, -1):
                if low[g] == high[g]:
                    continue
                middle = (low[g] + high[g]) >> 1
                if g >= self.linked:
                    above = self.slopes[g, middle] > price * self.sizes[g]
                elif g + 1 < self.linked and joined[g + 1]:
                    above = lead[g] + (toll if above else -toll) > 0
                else:
                    above = lead[g] > 0
                if above:
                    low[g] = middle + 1
                else:
                    high[g] = middle

    cdef double spend(self, double stiffness, double[::1] weights) noexcept nogil:
        """Write the weights that use up alpha at this relative price of variation, and return their variation."""
        cdef double prices[2]
        cdef double slack[2]
        cdef double price, left, share, mean = 0, variation = 0
        cdef Py_ssize_t g, side
        prices[0], prices[1], slack[0], slack[1] = 1e-2, 1e12, -(1 - self.alpha) * self.size, 0
        for g in range(self.bins):
            self.bracket[0, g], self.bracket[1, g] = 1, 0
        for _ in range(13):
            price, left = sqrt(prices[0] * prices[1]), 0
            self.place(price, price * stiffness * self.size)
            for g in range(self.bins):
                left += self.alpha * self.heights[g, self.low[g]] - self.sizes[g] * self.edges[self.low[g]]
            side = left >= 0
            prices[side], slack[side] = price, left
            for g in range(self.bins):
                self.bracket[side, g] = self.edges[self.low[g]]
        share = slack[1] / (slack[1] - slack[0])
        for g in range(self.bins):
            weights[g] = share * self.bracket[0, g] + (1 - share) * self.bracket[1, g]
            mean += weights[g] * self.sizes[g] / self.size
        for g in range(self.bins):
            weights[g] = weights[g] / mean if mean > 0 else 1
        for g in range(1, self.linked):
            variation += fabs(weights[g] - weights[g - 1])
        return variation

    def weights(self, double limit):
        """Return the best weights, averaging 1, whose total variation along the chain is at most `limit`."""
        found = np.ones((3, self.bins))
        cdef double[:, ::1] tried = found  # too rough, smooth enough, the latest
        cdef double stiffness[2]
        cdef double variation[2]
        cdef double middle, latest
        cdef Py_ssize_t g, side
        with nogil:
            stiffness[0], stiffness[1], variation[0], variation[1] = 1e-5, 1e2, self.spend(0, tried[0]), 0
        if variation[0] <= limit:
            return found[0]
        with nogil:
            for _ in range(9):
                middle = sqrt(stiffness[0] * stiffness[1])
                latest = self.spend(middle, tried[2])
                side = latest <= limit
                stiffness[side], variation[side] = middle, latest
                for g in range(self.bins):
                    tried[side, g] = tried[2, g]
        share = (limit - variation[1]) / (variation[0] - variation[1])
        return share * found[0] + (1 - share) * found[1]


def discoveries(const double[:, ::1] below, const double[::1] edges, const double[::1] weights, double alpha):
    """Return how many tests weighted BH finds, given each bin's count `below` each edge, interpolated between."""
    cdef Py_ssize_t g, cell, last = edges.shape[0] - 1
    cdef Py_ssize_t[::1] cells = np.full(below.shape[0], last - 1, dtype=np.intp)
    cdef double mass = 0, found = 0, before, t
    with nogil:
        for g in range(below.shape[0]):
            mass += weights[g] * below[g, last]
            found += below[g, last]
        before = found + 1
        while mass > 0 and before - found > 0.01:
            before, found = found, 0
            for g in range(below.shape[0]):
                t, cell = min(1.0, alpha * before * weights[g] / mass), cells[g]
                while edges[cell] > t:
                    cell -= 1
                cells[g] = cell
                t = (t - edges[cell]) / (edges[cell + 1] - edges[cell])
                found += below[g, cell] + t * (below[g, cell + 1] - below[g, cell])
    return found if mass > 0 else 0.0
