"""A parser for the long files of genomics whose lines hold a chromosome, two positions and a value."""

from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.stdlib cimport strtod
from libc.string cimport memchr, memcmp

cdef double[16] TENS = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15]


cdef inline bint is_blank(char c) noexcept nogil:
    return c == b"\t" or c == b" "


cdef inline const char *number(const char *at, double *value) noexcept nogil:
    """Read a number of 0 or more after blanks, and return its end, or NULL if there is none."""
    cdef uint64_t digits = 0
    cdef int count = 0, decimals = 0
    cdef const char *first
    cdef char *end
    if not is_blank(at[0]):
        return NULL
    while is_blank(at[0]):
        at += 1
    first = at
    while c"0" <= at[0] <= c"9":
        digits, count = digits * 10 + (at[0] - c"0"), count + 1
        at += 1
    if at[0] == b".":
        at += 1
        while c"0" <= at[0] <= c"9":
            digits, count, decimals = digits * 10 + (at[0] - c"0"), count + 1, decimals + 1
            at += 1
    if count == 0:
        return NULL
    if count > 15 or at[0] == b"e" or at[0] == b"E":
        value[0] = strtod(first, &end)
        return end if value[0] < 1e30 else NULL
    value[0] = <long long>digits / TENS[decimals] if decimals else <long long>digits
    return at


cdef inline bint is_remark(const char *line, Py_ssize_t name_size) noexcept nogil:
    return (
        line[0] == b"#"
        or (name_size == 5 and memcmp(line, b"track", 5) == 0)
        or (name_size == 7 and memcmp(line, b"browser", 7) == 0)
    )


def parse(bytes text, dict names, int32_t[::1] codes, uint32_t[::1] first, uint32_t[::1] second, double[::1] values):
    """Read lines into the arrays, numbering new chromosomes in `names`. Trusts whole lines, and a place for each.

    Returns the number of rows, and where the first line of any other form starts, or -1.
    """
    cdef const char *begin = text
    cdef const char *stop = begin + len(text)
    cdef const char *at = begin
    cdef const char *line
    cdef const char *last = NULL
    cdef Py_ssize_t rows = 0, size, last_size = -1, odd = -1
    cdef int32_t code = 0
    cdef double a = 0, b = 0, value = 0
    with nogil:
        while at < stop:
            while is_blank(at[0]):
                at += 1
            line = at
            while not is_blank(at[0]) and at[0] != b"\n":
                at += 1
            size = at - line
            if size == 0 or is_remark(line, size):
                at = <const char *>memchr(at, c"\n", stop - at) + 1
                continue
            at = number(at, &a)
            at = number(at, &b) if at else NULL
            at = number(at, &value) if at else NULL
            while at and is_blank(at[0]):
                at += 1
            if (
                not at or at[0] != b"\n" or line[0] == b'"' or a >= 4e9 or b >= 4e9
                or a != <uint32_t>a or b != <uint32_t>b
            ):
                odd = line - begin
                break
            if size != last_size or memcmp(line, last, size):
                last, last_size = line, size
                with gil:
                    code = names.setdefault(line[:size], len(names))
            codes[rows], first[rows], second[rows], values[rows] = code, <uint32_t>a, <uint32_t>b, value
            rows += 1
            at += 1
    return rows, odd
