"""Random damage to the bytes of a file."""

PIECES = [
    b"\t",
    b",",
    b";",
    b" ",
    b"\n",
    b"\r",
    b'"',
    b"\\",
    b"#",
    b"\0",
    b"\xff",
    b"NA",
    b"inf",
    b"1e999",
    b"-",
    b"0",
    b"",
]


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5, 20])):
        start = rng.randrange(len(content) + 1)
        piece = rng.choice([*PIECES, rng.randbytes(1), content[start // 2 : start]])
        content[start : start + rng.choice([0, 1, 1, 4, 30, 1000])] = piece
    return bytes(content)
