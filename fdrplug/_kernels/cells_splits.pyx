"""Splits of cells, and each gene's sum over every split.

A sheet holds one bit for each cell and each of its splits. `split_sums` and `member_sums` give the same sums: the
first takes a step for each value that is not zero, the second for each member of a split.
"""

from cython cimport floating
from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from *:
    """
    void add_to_splits(const int32_t *, const int32_t *, ptrdiff_t, const uint16_t *, int64_t *);
    void deal_cell(uint64_t, uint32_t, int32_t *, ptrdiff_t, uint16_t *, ptrdiff_t);
    void add_cell(const uint16_t *, double, double *);
    void terms_of_floats(const float *, ptrdiff_t, const int32_t *, const double *, const double *, int32_t *,
                         double *);
    void terms_of_doubles(const double *, ptrdiff_t, const int32_t *, const double *, const double *, int32_t *,
                          double *);
    void add_lists(const uint16_t *, const int64_t *, ptrdiff_t, ptrdiff_t, const int32_t *, int64_t *);
    void add_by_block(const int32_t *, ptrdiff_t, const int32_t *, const int32_t *, int64_t *);
    void enlist(const uint16_t *, uint64_t, uint16_t, uint16_t **);
    """
    void add_to_splits(const int32_t *cells, const int32_t *values, ptrdiff_t size, const uint16_t *members,
                       int64_t *out) noexcept nogil
    void deal_cell(uint64_t state, unsigned left, int32_t *needed, ptrdiff_t n_comparisons, uint16_t *words,
                   ptrdiff_t stride) noexcept nogil
    void add_cell(const uint16_t *words, double value, double *out) noexcept nogil
    void terms_of_floats(const float *tile, ptrdiff_t size, const int32_t *level, const double *depth,
                         const double *weights, int32_t *terms, double *sums) noexcept nogil
    void terms_of_doubles(const double *tile, ptrdiff_t size, const int32_t *level, const double *depth,
                          const double *weights, int32_t *terms, double *sums) noexcept nogil
    void add_lists(const uint16_t *cells, const int64_t *starts, ptrdiff_t n_lists, ptrdiff_t safe,
                   const int32_t *terms, int64_t *sums) noexcept nogil
    void add_by_block(const int32_t *terms, ptrdiff_t size, const int32_t *level, const int32_t *block,
                      int64_t *sums) noexcept nogil
    void enlist(const uint16_t *words, uint64_t flip, uint16_t cell, uint16_t **ends) noexcept nogil

cdef enum:
    LANES = 16
    PLANES = 13
    SPLITS = LANES * PLANES
    RUN = 1024
    GENES = 32
    CELLS = 2048  # a run, whose terms stay in the second cache

SPLITS_PER_SHEET = SPLITS
GENES_PER_TILE = GENES


def draw_splits(const int64_t[::1] ends, const int64_t[:, ::1] marked, uint64_t state, Py_ssize_t sheet,
                uint16_t[:, :, :, ::1] out):
    """Fill one sheet of `out` (comparisons by sheets by cells by words) with random splits.

    Each has its comparison's number of `marked` cells in every block. The cells come block by block, and `ends` says
    where each stops. A comparison's splits do not depend on the others.
    """
    cdef Py_ssize_t block, own, split, cell = 0
    cdef int32_t[:, ::1] needed = np.empty((marked.shape[0], SPLITS), np.int32)
    with nogil:
        for block in range(ends.shape[0]):
            for own in range(needed.shape[0]):
                for split in range(SPLITS):
                    needed[own, split] = <int32_t>marked[own, block]
            while cell < ends[block]:
                deal_cell(state, <unsigned>(ends[block] - cell), &needed[0, 0], needed.shape[0],
                          &out[0, sheet, cell, 0], out.shape[1] * out.shape[2] * LANES)
                state += SPLITS * 0x9E3779B97F4A7C15ULL
                cell += 1


def split_totals(const uint16_t[:, ::1] sheet, const int32_t[::1] level, const double[::1] values, double[:, ::1] out):
    """Add each cell's value to the splits of a sheet that hold it, in its level's row of `out`."""
    cdef Py_ssize_t cell
    with nogil:
        for cell in range(sheet.shape[0]):
            add_cell(&sheet[cell, 0], values[cell], &out[level[cell], 0])


cdef inline void flush(const int32_t *cells, const int32_t *terms, Py_ssize_t size, const uint16_t[:, :, ::1] sheets,
                       int64_t *out) noexcept nogil:
    cdef Py_ssize_t sheet
    if size:
        for sheet in range(sheets.shape[0]):
            add_to_splits(cells, terms, size, &sheets[sheet, 0, 0], out + sheet * LANES * PLANES)


def split_sums(const floating[::1] values, const int32_t[::1] places, const int64_t[::1] starts,
               const int64_t[::1] genes, const int32_t[::1] level, const int32_t[::1] block, const double[::1] depth,
               const uint16_t[:, :, ::1] sheets, const double[:, ::1] weights,
               int64_t[:, ::1] by_split, int64_t[:, ::1] by_block, double[:, ::1] products):
    """Add up the terms of some `genes`, their values times `weights` (genes by levels) rounded, by split and by block.

    `products` gets the sums of term squared and of term * weight * depth. The lines are genes. A gene whose first
    weight is 0 is skipped, as is a cell whose level is negative. Trusts that no term is beyond 2 ** 30.
    """
    cdef Py_ssize_t i, gene, k, size
    cdef int32_t cell, term
    cdef int64_t load, total
    cdef double weight, rounded, squares, cross
    cdef const double *own
    cdef bint has_blocks = by_block.shape[1] > 1
    cdef int32_t cells[RUN]
    cdef int32_t terms[RUN]
    with nogil:
        for i in range(genes.shape[0]):
            gene = genes[i]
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


def list_members(const uint16_t[:, :, ::1] sheets, const int32_t[::1] level, Py_ssize_t n_splits, bint unmarked,
                 Py_ssize_t most):
    """List the marked cells of each split, or the `unmarked`. Trusts that a split has at `most` so many.

    Return the cells' places in their run, and where the list of each run and split starts.
    """
    cdef Py_ssize_t run, sheet, cell, split, size, at = 0, n_runs = (level.shape[0] + CELLS - 1) // CELLS
    cdef uint64_t flip = 0xFFFFFFFFFFFFFFFFULL if unmarked else 0
    listed = np.empty(min(most, level.shape[0]) * n_splits + 1, np.uint16), np.zeros(n_runs * n_splits + 1, np.int64)
    cdef uint16_t[::1] members = listed[0]
    cdef int64_t[::1] starts = listed[1]
    cdef uint16_t[:, ::1] lists = np.empty((SPLITS, CELLS + 32), np.uint16)  # so that they start in other cache sets
    cdef uint16_t *ends[SPLITS]
    with nogil:
        for run in range(n_runs):
            for sheet in range(sheets.shape[0]):
                for split in range(SPLITS):
                    ends[split] = &lists[split, 0]
                for cell in range(run * CELLS, min((run + 1) * CELLS, level.shape[0])):
                    if level[cell] >= 0:
                        enlist(&sheets[sheet, cell, 0], flip, <uint16_t>(cell - run * CELLS), ends)
                for split in range(min(<Py_ssize_t>SPLITS, n_splits - sheet * SPLITS)):
                    size = ends[split] - &lists[split, 0]
                    memcpy(&members[starts[at]], &lists[split, 0], size * sizeof(uint16_t))
                    starts[at + 1] = starts[at] + size
                    at += 1
    return listed


def spread_out(const floating[::1] values, const int32_t[::1] places, const int64_t[::1] starts,
               const int64_t[::1] genes, floating[:, :, ::1] tiles):
    """Write the lines of some `genes` into zeroed tiles, each of cells by `GENES_PER_TILE`."""
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(genes.shape[0]):
            for k in range(starts[genes[i]], starts[genes[i] + 1]):
                tiles[i // GENES, places[k], i % GENES] += values[k]


cdef inline void *aligned(const void *start) noexcept nogil:
    """Return the next edge of a cache line."""
    return <void *>((<uintptr_t>start + 63) // 64 * 64)


def member_sums(const floating[:, :, ::1] tiles, const int64_t[::1] genes, const int32_t[::1] level,
                const int32_t[::1] block, const double[::1] depth, const uint16_t[::1] members,
                const int64_t[::1] starts, bint unmarked, const double[:, ::1] weights,
                int64_t[:, ::1] by_split, int64_t[:, ::1] by_block, double[:, ::1] products):
    """As `split_sums`, from the tiles of `spread_out` and the lists of `list_members`."""
    cdef Py_ssize_t tile, run, gene, k, n_genes, first, size, n_runs = (level.shape[0] + CELLS - 1) // CELLS
    cdef Py_ssize_t n_splits = (starts.shape[0] - 1) // n_runs, n_blocks = by_block.shape[1]
    cdef int64_t total
    cdef double largest
    cdef const int64_t *own
    cdef int64_t *row
    cdef int64_t[::1] scratch = np.empty((CELLS // 2 + weights.shape[1] + n_splits + n_blocks + 1) * GENES, np.int64)
    cdef int32_t *terms = <int32_t *>aligned(&scratch[0])
    cdef double *own_weights = <double *>(terms + CELLS * GENES)
    cdef int64_t *splits = <int64_t *>(own_weights + weights.shape[1] * GENES)
    cdef int64_t *blocks = splits + n_splits * GENES
    cdef double sums[3 * GENES]
    cdef double before[GENES]
    with nogil:
        for tile in range((genes.shape[0] + GENES - 1) // GENES):
            own, n_genes = &genes[tile * GENES], min(<Py_ssize_t>GENES, genes.shape[0] - tile * GENES)
            for gene in range(GENES):
                for k in range(weights.shape[1]):
                    own_weights[k * GENES + gene] = weights[own[gene], k] if gene < n_genes else 0
            memset(sums, 0, sizeof(sums))
            memset(splits, 0, (n_splits + n_blocks) * GENES * sizeof(int64_t))
            for run in range(n_runs):
                first, size = run * CELLS, min(<Py_ssize_t>CELLS, level.shape[0] - run * CELLS)
                memcpy(before, &sums[GENES], sizeof(before))
                if floating is float:
                    terms_of_floats(&tiles[tile, first, 0], size, &level[first], &depth[first], own_weights, terms,
                                    sums)
                else:
                    terms_of_doubles(&tiles[tile, first, 0], size, &level[first], &depth[first], own_weights, terms,
                                    sums)
                largest = 1e12
                for gene in range(GENES):
                    largest = max(largest, sums[GENES + gene] - before[gene])
                # By Cauchy and Schwarz, n terms add up to no more than the root of n times all squares.
                add_lists(&members[0], &starts[run * n_splits], n_splits, max(<Py_ssize_t>(4.5e18 / largest), 1), terms,
                          splits)
                if n_blocks > 1:
                    add_by_block(terms, size, &level[first], &block[first], blocks)
            for gene in range(n_genes):
                total, row = <int64_t>sums[gene], &by_split[own[gene], 0]
                for k in range(n_splits):
                    row[k] += total - splits[k * GENES + gene] if unmarked else splits[k * GENES + gene]
                for k in range(n_blocks):
                    by_block[own[gene], k] += blocks[k * GENES + gene] if n_blocks > 1 else total
                products[own[gene], 0] += sums[GENES + gene]
                products[own[gene], 1] += sums[2 * GENES + gene]
