"""Delimited text to fields, and fields to exact numbers. A block of text is UTF-8, under 2 GB, and ends in a newline."""

from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.stdlib cimport strtod
from libc.string cimport memcmp

cdef enum:
    MISSING = 0
    WHOLE = 1
    REAL = 2
    TEXT = 3
    LONGEST_NUMBER = 400
    LONGEST_QUOTE = 1 << 16  # past a line end
    NOT_QUOTED = -1
    UNFINISHED = -2

cdef double[23] POWERS
POWERS[:] = [float(10**int(exponent)) for exponent in range(23)]


def split(
    const uint8_t[::1] text, uint8_t separator, Py_ssize_t width, bint is_last,
    int32_t[::1] starts, int32_t[::1] ends, int32_t[::1] firsts,
):
    """Find the fields, less quotes and outer spaces; return the rows found and the bytes used. Empty rows are skipped.

    Row i holds fields firsts[i] to firsts[i + 1]. A space as separator stands for any run of blanks.
    Trusts that the outputs have room for one entry per byte, and one more.
    """
    cdef Py_ssize_t size = text.shape[0], at = 0, used = 0, rows = 0, fields = 0, start, end, close
    cdef uint8_t other = c'\t' if separator == c' ' else separator
    cdef bint filled = False
    firsts[0] = 0
    with nogil:
        while at < size:
            while is_blank(text[at]) and (text[at] != separator or separator == c' '):
                at += 1
            close = NOT_QUOTED
            if text[at] == c'"':
                close = closing_quote(&text[0], size, at, separator, width, is_last)
                if close == UNFINISHED:
                    break
            start = at + (close >= 0)
            at = max(at, close)
            while text[at] != separator and text[at] != c'\n' and text[at] != other:
                at += 1
            end = close if close >= 0 else at
            while end > start and is_blank(text[end - 1]):
                end -= 1
            while start < end and is_blank(text[start]):
                start += 1
            if end > start or close >= 0 or separator != c' ':
                starts[fields] = start
                ends[fields] = end
                fields += 1
                filled |= end > start
            if text[at] == c'\n':
                if filled:
                    rows += 1
                    firsts[rows] = fields
                fields = firsts[rows]
                filled = False
                used = at + 1
            at += 1
    return rows, used


cdef inline bint is_blank(uint8_t byte) noexcept nogil:
    return byte == c' ' or byte == c'\t'


cdef Py_ssize_t closing_quote(
    const uint8_t* text, Py_ssize_t size, Py_ssize_t opening, uint8_t separator, Py_ssize_t width, bint is_last
) noexcept nogil:
    cdef Py_ssize_t at = opening + 1, after, separators = 0
    cdef bint spans_lines = False
    while at < size:
        if text[at] == c'"':
            after = at + 1
            if text[after] == c'"' and not (text[at - 1] == c'\\' and text[at + 2] in (separator, c'\n')):
                at += 2
                continue
            while text[after] == c' ' and separator != c' ':
                after += 1
            if text[after] == separator or text[after] == c'\n':
                return at
            if text[at - 1] != c'\\':  # R's write.table escapes quotes with a backslash
                return NOT_QUOTED
        spans_lines |= text[at] == c'\n'
        separators += text[at] == separator
        # A stray quote must not swallow the rows below it.
        if spans_lines and (separators >= width - 1 or at - opening > LONGEST_QUOTE):
            return NOT_QUOTED
        at += 1
    return NOT_QUOTED if is_last else UNFINISHED


def numbers(
    const uint8_t[::1] text, const int32_t[::1] starts, const int32_t[::1] ends, uint8_t decimal, double[::1] out
):
    """Parse fields, correctly rounded. Return -1 at the first that is text, 1 if all are whole numbers, else 0."""
    cdef Py_ssize_t i
    cdef int kind = WHOLE
    cdef bint all_whole = True
    with nogil:
        for i in range(starts.shape[0]):
            kind = parse(&text[starts[i]], ends[i] - starts[i], decimal, &out[i])
            if kind == TEXT:
                break
            all_whole &= kind == WHOLE
    return -1 if kind == TEXT else int(all_whole)


cdef inline int parse(const uint8_t* field, Py_ssize_t size, uint8_t decimal, double* value) noexcept nogil:
    cdef char[LONGEST_NUMBER + 16] plain
    cdef Py_ssize_t at, first, digits = 0, exponent = 0, written = 0, place
    cdef uint64_t mantissa = 0
    cdef bint whole = True, lowers
    if size == 0 or size > LONGEST_NUMBER:
        return parse_word(field, size, value)
    at = first = field[0] == c'-' or field[0] == c'+'
    while at < size:
        if c'0' <= field[at] <= c'9':
            mantissa = mantissa * 10 + (field[at] - c'0')
            plain[digits] = field[at]
            digits += 1
            exponent -= not whole
        elif field[at] == decimal and whole:
            whole = False
        else:
            break
        at += 1
    if digits == 0:
        return parse_word(field, size, value)
    if at < size:
        if field[at] | 32 != c'e' or at + 1 == size:
            return TEXT
        whole, lowers = False, field[at + 1] == c'-'
        at += 1 + (lowers or field[at + 1] == c'+')
        if at == size:
            return TEXT
        for place in range(at, size):
            if not c'0' <= field[place] <= c'9':
                return TEXT
            written = min(written * 10 + (field[place] - c'0'), 90000)
        exponent += -written if lowers else written
    if digits <= 19 and mantissa <= (<uint64_t>1 << 53) and -22 <= exponent <= 22:
        if whole and digits > 1 and field[first] == c'0':
            return TEXT  # 007 is a name
        # Both factors are exact, so the one operation rounds correctly.
        value[0] = mantissa / POWERS[-exponent] if exponent < 0 else mantissa * POWERS[exponent]
    elif whole:
        return TEXT  # a float would lose its last digits
    else:
        # Without a decimal point, strtod does not depend on the locale.
        plain[digits] = c'e'
        plain[digits + 1] = c'-' if exponent < 0 else c'+'
        written = -exponent if exponent < 0 else exponent
        for place in range(digits + 6, digits + 1, -1):
            plain[place] = c'0' + written % 10
            written //= 10
        plain[digits + 7] = 0
        value[0] = strtod(plain, NULL)
    if field[0] == c'-':
        value[0] = -value[0]
    return WHOLE if whole else REAL


cdef int parse_word(const uint8_t* field, Py_ssize_t size, double* value) noexcept nogil:
    cdef char[10] word
    cdef Py_ssize_t at, sign = size > 1 and (field[0] == c'-' or field[0] == c'+')
    if size > 9:
        return TEXT
    for at in range(sign, size):
        word[at - sign] = field[at] + 32 if c'A' <= field[at] <= c'Z' else field[at]
    size -= sign
    if is_word(word, size, "inf", 3) or is_word(word, size, "infinity", 8):
        value[0] = -INFINITY if field[0] == c'-' else INFINITY
        return REAL
    value[0] = NAN
    if (
        size == 0 or is_word(word, size, "na", 2) or is_word(word, size, "nan", 3) or is_word(word, size, "n/a", 3)
        or is_word(word, size, "#n/a", 4) or is_word(word, size, "<na>", 4) or is_word(word, size, "null", 4)
        or is_word(word, size, "none", 4)
    ):
        return MISSING
    return TEXT


cdef inline bint is_word(const char* word, Py_ssize_t size, const char* known, Py_ssize_t length) noexcept nogil:
    return size == length and memcmp(word, known, length) == 0


def strings(const uint8_t[::1] text, const int32_t[::1] starts, const int32_t[::1] ends, object[::1] out):
    """Decode fields. One that repeats a recent field shares its string, which keeps long tables small."""
    cdef int32_t[1 << 15] recent
    cdef Py_ssize_t i, j, at, size, slot, bits = 15 if starts.shape[0] > 2048 else 8
    cdef uint64_t code
    cdef str value
    for i in range(1 << bits):
        recent[i] = -1
    for i in range(starts.shape[0]):
        size, code = ends[i] - starts[i], 0
        for at in range(max(starts[i], ends[i] - 24), ends[i]):
            code = (code + text[at]) * 0x9E3779B97F4A7C15ULL
        slot = code >> (64 - bits)
        j = recent[slot]
        if j >= 0 and ends[j] - starts[j] == size and memcmp(&text[starts[i]], &text[starts[j]], size) == 0:
            out[i] = out[j]
            continue
        recent[slot] = i
        value = PyUnicode_DecodeUTF8(<const char*>&text[starts[i]], size, "replace")
        if starts[i] > 0 and text[starts[i] - 1] == c'"' and '"' in value:
            value = value.replace('\\"', '"').replace('""', '"')
        out[i] = value
