"""Passes over a piece of a cells-by-genes matrix, stored by lines: cells (CSR) or genes (CSC).

Every function trusts that `starts` ascends within `values`, and that `places` lie within the other arrays.
"""

from cython cimport floating
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t

cdef extern from *:
    """
    void add_to_splits(const int32_t *, const int32_t *, ptrdiff_t, const uint16_t *, int64_t *);
    void tally_floats(const float *, ptrdiff_t, float, int64_t *);
    void tally_doubles(const double *, ptrdiff_t, double, int64_t *);
    """
    void add_to_splits(const int32_t *cells, const int32_t *values, ptrdiff_t size, const uint16_t *members,
                       int64_t *out) noexcept nogil
    void tally_floats(const float *values, ptrdiff_t size, float large, int64_t *out) noexcept nogil
    void tally_doubles(const double *values, ptrdiff_t size, double large, int64_t *out) noexcept nogil

cdef enum:
    LANES = 16
    PLANES = 13
    RUN = 1024

SPLITS_PER_SHEET = LANES * PLANES


def tally(const floating[::1] values, double large, int64_t[::1] out):
    """Add the numbers of values that are not zero, fractional, negative, above `large`, and not finite."""
    cdef Py_ssize_t first = 0, size
    with nogil:
        while first < values.shape[0]:
            size = min(values.shape[0] - first, 1 << 30)
            if floating is float:
                tally_floats(&values[first], size, <float>large, &out[0])
            else:
                tally_doubles(&values[first], size, large, &out[0])
            first += size


def compress(const floating[:, ::1] dense, floating[::1] values, int32_t[::1] places, int64_t[::1] starts):
    """Store the rows without their zeros. Trusts that `values` and `places` have room for one more than all."""
    cdef Py_ssize_t i, j, n = 0
    with nogil:
        starts[0] = 0
        for i in range(dense.shape[0]):
            for j in range(dense.shape[1]):
                values[n], places[n] = dense[i, j], <int32_t>j
                n += dense[i, j] != 0
            starts[i + 1] = n


def transpose(const floating[::1] values, const int32_t[::1] places, const int64_t[::1] starts,
              const uint8_t[::1] wanted, floating[::1] new_values, int32_t[::1] new_places, int64_t[::1] new_starts):
    """Store the wanted lines the other way. Trusts that `new_starts` is zero, and two longer than the new lines."""
    cdef Py_ssize_t line, k, to
    with nogil:
        for line in range(starts.shape[0] - 1):
            if wanted[line]:
                for k in range(starts[line], starts[line + 1]):
                    new_starts[places[k] + 2] += 1
        for k in range(2, new_starts.shape[0]):
            new_starts[k] += new_starts[k - 1]
        for line in range(starts.shape[0] - 1):
            if wanted[line]:
                for k in range(starts[line], starts[line + 1]):
                    to = new_starts[places[k] + 1]
                    new_starts[places[k] + 1] = to + 1
                    new_values[to], new_places[to] = values[k], <int32_t>line


def pool(const floating[::1] values, const int32_t[::1] places, const int64_t[::1] starts, bint by_cell,
         const int32_t[::1] pools, Py_ssize_t first_gene, double[:, ::1] out):
    """Add each cell to its pool's row of `out`. A cell whose pool is negative is skipped."""
    cdef Py_ssize_t line, k
    cdef double *row
    with nogil:
        for line in range(starts.shape[0] - 1):
            if not by_cell:
                for k in range(starts[line], starts[line + 1]):
                    if pools[places[k]] >= 0:
                        out[pools[places[k]], first_gene + line] += values[k]
            elif pools[line] >= 0:
                row = &out[pools[line], first_gene]
                for k in range(starts[line], starts[line + 1]):
                    row[places[k]] += values[k]


def cell_sums(const floating[::1] values, const int32_t[::1] places, const int64_t[::1] starts, bint by_cell,
              double[:, ::1] out):
    """Add to each cell's sum, sum of squares, and number of values that are not zero."""
    cdef Py_ssize_t line, k, filled
    cdef double value, total, squares
    with nogil:
        for line in range(starts.shape[0] - 1):
            if by_cell:
                total, squares, filled = 0, 0, 0
                for k in range(starts[line], starts[line + 1]):
                    value = values[k]
                    total += value
                    squares += value * value
                    filled += value != 0
                out[line, 0] += total
                out[line, 1] += squares
                out[line, 2] += filled
            else:
                for k in range(starts[line], starts[line + 1]):
                    value = values[k]
                    out[places[k], 0] += value
                    out[places[k], 1] += value * value
                    out[places[k], 2] += value != 0


def cell_minima(const floating[::1] values, const int32_t[::1] places, const int64_t[::1] starts, bint by_cell,
                double[::1] out):
    """Lower each cell's entry to its least positive value."""
    cdef Py_ssize_t line, k, cell
    with nogil:
        for line in range(starts.shape[0] - 1):
            for k in range(starts[line], starts[line + 1]):
                cell = line if by_cell else places[k]
                if 0 < values[k] < out[cell]:
                    out[cell] = values[k]


cdef inline void add_value(double *sums, double value, double first, double second) noexcept nogil:
    sums[0] += value
    sums[1] += value * value
    sums[2] += value != 0
    sums[3] += value * first
    sums[4] += value * second


def gene_sums(const floating[::1] values, const int32_t[::1] places, const int64_t[::1] starts, bint by_cell,
              const int32_t[::1] rank, const uint8_t[::1] side, const double[:, ::1] factors, Py_ssize_t first_gene,
              double[:, :, ::1] out):
    """Add to sides by genes by sums: of x, x squared, x != 0, and x times each of a cell's two `factors`.

    `side` and `factors` go by the cell's `rank`, which is negative for a cell to skip.
    """
    cdef Py_ssize_t line, k, cell
    cdef double first, second
    cdef double *sums
    with nogil:
        for line in range(starts.shape[0] - 1):
            if not by_cell:
                for k in range(starts[line], starts[line + 1]):
                    cell = rank[places[k]]
                    if cell >= 0:
                        add_value(&out[side[cell], first_gene + line, 0], values[k], factors[cell, 0], factors[cell, 1])
            elif rank[line] >= 0:
                cell = rank[line]
                sums, first, second = &out[side[cell], first_gene, 0], factors[cell, 0], factors[cell, 1]
                for k in range(starts[line], starts[line + 1]):
                    add_value(sums + 5 * <Py_ssize_t>places[k], values[k], first, second)


def draw_splits(const int64_t[::1] ends, const int64_t[::1] marked, uint64_t state, uint16_t[:, ::1] sheet):
    """Fill a zeroed sheet (cells by words) with random splits, each with `marked` cells of every block.

    The cells come block by block, and `ends` says where each stops. This is selection sampling, on SplitMix64.
    """
    cdef Py_ssize_t block, cell = 0, plane, lane
    cdef uint64_t bits, left, taken
    cdef uint64_t needed[PLANES][LANES]
    with nogil:
        for block in range(ends.shape[0]):
            for plane in range(PLANES):
                for lane in range(LANES):
                    needed[plane][lane] = marked[block]
            while cell < ends[block]:
                left = ends[block] - cell
                for plane in range(PLANES):
                    for lane in range(LANES):
                        state += 0x9E3779B97F4A7C15ULL
                        bits = (state ^ (state >> 30)) * 0xBF58476D1CE4E5B9ULL
                        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
                        taken = ((bits >> 32) * left) >> 32 < needed[plane][lane]
                        needed[plane][lane] -= taken
                        sheet[cell, lane] |= <uint16_t>(taken << plane)
                cell += 1


def split_totals(const uint16_t[:, ::1] sheet, const int32_t[::1] level, const double[::1] values, double[:, ::1] out):
    """Add each cell's value to the splits of a sheet that hold it, in its level's row of `out`."""
    cdef Py_ssize_t cell, plane, lane
    cdef double value
    cdef double *row
    with nogil:
        for cell in range(sheet.shape[0]):
            value, row = values[cell], &out[level[cell], 0]
            for plane in range(PLANES):
                for lane in range(LANES):
                    row[plane * LANES + lane] += value * ((sheet[cell, lane] >> plane) & 1)


cdef inline void flush(const int32_t *cells, const int32_t *terms, Py_ssize_t size, const uint16_t[:, :, ::1] sheets,
                       int64_t *out) noexcept nogil:
    cdef Py_ssize_t sheet
    if size:
        for sheet in range(sheets.shape[0]):
            add_to_splits(cells, terms, size, &sheets[sheet, 0, 0], out + sheet * LANES * PLANES)


def split_sums(const floating[::1] values, const int32_t[::1] places, const int64_t[::1] starts,
               const int32_t[::1] level, const int32_t[::1] block, const double[::1] depth,
               const uint16_t[:, :, ::1] sheets, const double[:, ::1] weights,
               int64_t[:, ::1] by_split, int64_t[:, ::1] by_block, double[:, ::1] products):
    """Add up each gene's terms, its values times `weights` (genes by levels) rounded, by split and by block.

    `products` gets the sums of term squared and of term * weight * depth. The lines are genes. A gene whose first
    weight is 0 is skipped, as is a cell whose level is negative. Trusts that no term is beyond 2 ** 30.
    """
    cdef Py_ssize_t gene, k, size
    cdef int32_t cell, term
    cdef int64_t load, total
    cdef double weight, rounded, squares, cross
    cdef const double *own
    cdef bint has_blocks = by_block.shape[1] > 1
    cdef int32_t cells[RUN]
    cdef int32_t terms[RUN]
    with nogil:
        for gene in range(starts.shape[0] - 1):
            own = &weights[gene, 0]
            if own[0] == 0:
                continue
            size, load, total, squares, cross = 0, 0, 0, 0, 0
            for k in range(starts[gene], starts[gene + 1]):
                cell = places[k]
                if level[cell] < 0:
                    continue
                weight = own[level[cell]]
                rounded = (values[k] * weight + 6755399441055744.0) - 6755399441055744.0  # rounds, without a call
                term = <int32_t>rounded
                load += max(term, -term)
                if size == RUN or load > 2147483647:
                    flush(cells, terms, size, sheets, &by_split[gene, 0])
                    size, load = 0, max(term, -term)
                cells[size], terms[size] = cell, term
                size += 1
                total += term
                if has_blocks:
                    by_block[gene, block[cell]] += term
                squares += rounded * rounded
                cross += rounded * weight * depth[cell]
            flush(cells, terms, size, sheets, &by_split[gene, 0])
            by_block[gene, 0] += 0 if has_blocks else total
            products[gene, 0] += squares
            products[gene, 1] += cross
