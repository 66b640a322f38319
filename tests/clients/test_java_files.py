"""Files that the Java library must refuse, with words that name the cause."""

import struct
import zlib

import numpy as np
import pytest

import raypress
from tests.clients.java import jvm, tables
from tests.clients.java.jvm import JavaError

pytestmark = pytest.mark.clients
HEAP_MB = 48


@pytest.fixture(scope="module")
def java():
    """Its heap is small, so that a count that is taken on trust shows."""
    with jvm.Driver("TableDriver", f"-Xmx{HEAP_MB}m") as driver:
        yield driver


@pytest.fixture
def read(java, tmp_path):
    def load(data, way="path"):
        (tmp_path / "a.rpt").write_bytes(data)
        return java.texts("read", path=tmp_path / "a.rpt", **{"as": way})

    return load


def body(name):
    return raypress.export_bytes(tables.table(name), "binary")[:-4]


def sealed(data):
    return data + struct.pack("<I", zlib.crc32(data))


def patched(data, at, part):
    return data[:at] + part + data[at + len(part) :]


@pytest.mark.parametrize("way", ["path", "stream", "bytes"])
def test_other_files_are_named(way, read, tmp_path):
    raypress.save_table(tables.table("rigid"), tmp_path / "table.nc")
    good = sealed(body("chain"))
    for data, words in [
        ((tmp_path / "table.nc").read_bytes(), "NetCDF file; .* --format binary"),
        (b"", "no binary raypress table"),
        (b'{"format": "raypress-table"}', "no binary raypress table"),
        (b"RAYPRESS\1", "cut short"),
        (good[:12], "cut short"),
        (good[:-9], "cut short"),
        (patched(good, 900, bytes([good[900] ^ 1])), "checksum is wrong"),
        (patched(good, 8, b"\2"), "format version 2"),
        (sealed(good[:-4] + b"\0"), "bytes are left over"),
    ]:
        with pytest.raises(JavaError, match=f"^TableFormatException: .*{words}"):
            read(data, way)


@pytest.mark.parametrize("way", ["path", "stream"])
def test_a_file_that_is_larger_than_the_heap(way, java, tmp_path):
    for start, words in ((body("chain"), "IOException: .*-Xmx"), (b"\x89HDF", "NetCDF")):
        with (tmp_path / "large").open("wb") as file:
            file.write(start)
            file.truncate(2 * HEAP_MB << 20)
        with pytest.raises(JavaError, match=words):
            java("read", path=tmp_path / "large", **{"as": way})


def test_nonsense_with_a_right_checksum_is_named(read):
    data, joint = body("chain"), tables.table("chain").craft.joints[1]
    axis = data.index(struct.pack("<3d", *joint.axis))
    for at, part, words in [
        (12, struct.pack("<i", 2**31 - 1), "the header: it needs more bytes"),
        (16, b"\xff", "the name is not UTF-8"),
        (axis - 20, struct.pack("<i", 1), "joint 1: the parent is 1"),
        (axis - 12, struct.pack("<i", 4), "joint 1: the law is 4"),
        (axis - 8, struct.pack("<i", 0), "joint 1: the successor is no child"),
        (axis, struct.pack("<3d", 0, 0, 0), "joint 1: the axis is no unit vector"),
        (axis + 48, struct.pack("<2d", 10, -10), "joint 1: the range must rise"),
        (len(data) // 2, b"\xff" * 16, "series 0: a coefficient is NaN"),
    ]:
        with pytest.raises(JavaError, match=f"^TableFormatException: .*a.rpt: .*{words}"):
            read(sealed(patched(data, at, part)))


def test_a_chain_too_long_to_search_is_refused(read):
    joints = [
        {
            "name": f"j{i}",
            "axis": [1, i, 0],
            "parent": f"j{i - 1}" if i else None,
            "track": {"pointing": [0, 0, 1]},
        }
        for i in range(8)
    ]
    craft = raypress.load_model(
        {"joints": joints, "plates": [{"area_m2": 1, "normal": [0, 0, 1], "diffuse": 0, "joint": "j7"}]}
    ).craft
    table = raypress.Table(craft, np.zeros((1,) * 8 + (1, 3, 1, 2, 7)), np.zeros((1,) * 8 + (0, 7)))
    with pytest.raises(JavaError, match="more than 7 hinges point together"):
        read(raypress.export_bytes(table, "binary"))


def test_no_changed_value_gives_anything_but_a_refusal_or_finite_answers(java, read):
    """The file is a sum with every kind of part. Its coefficients are left alone, but for a few."""
    table, data, random = tables.table("sum 2"), body("sum 2"), np.random.default_rng(0)
    is_structure = np.ones(len(data), bool)
    blocks = [band for term in table.all_terms for band in term.series.splines]
    for block in blocks + [spline for _, spline in table.emission_splines]:
        start = data.index(block.tobytes())
        is_structure[start + 8 : start + block.nbytes] = False
    places = np.flatnonzero(is_structure)[12:-8]
    parts = [struct.pack("<i", each) for each in (-2, -1, 0, 1, 2, 3, 5, 999, 2**16, 2**31 - 1, -(2**31))]
    parts += [struct.pack("<d", each) for each in (0, -1, 1e-300, 1e39, 1e300, np.nan)]
    # Small whole numbers are the counts and indices, which a random place would seldom hit squarely.
    counts = [at for at in places if -1 <= struct.unpack_from("<i", data, at)[0] < 20]
    refused = 0
    for at in [*random.choice(counts, 500), *random.choice(places, 300)]:
        try:
            read(sealed(patched(data, at, parts[random.integers(len(parts))])))
            state = {"sun": [1, 2, 3], "body:planet": [1, 0, 1]}
            found = [*java("respond", **state).values(), *java("loads", au=1, **state).values()]
            assert np.isfinite(np.concatenate(found)).all(), at
        except JavaError as error:
            refused += 1
            assert (
                "TableFormatException" in str(error) or "thermal node" in str(error) or "joint" in str(error)
            )
    assert 200 < refused < 750
    for end in random.choice(places, 50):
        with pytest.raises(JavaError, match=r"^TableFormatException"):
            read(sealed(data[:end]))
