"""Damage that a transfer or an editor might do to a file."""

from hypothesis import strategies as st

_JUNK = [
    b"",
    b"-1",
    b"0",
    b"9" * 25,
    b"nan",
    b"1e999",
    b"\n",
    b'"',
    b"\\",
    b",",
    b"[",
    b"\0",
    b"\xff\xff\xff\x7f",
]


@st.composite
def damaged(draw, data):
    random = draw(st.randoms(use_true_random=True))
    data = bytearray(data)
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(data) + 1)
        junk = random.choice([random.choice(_JUNK), random.randbytes(1)])
        removed = random.choice([len(junk), len(junk), len(junk), 0, random.randrange(12), len(data)])
        data[at : at + removed] = junk
    return bytes(data)
