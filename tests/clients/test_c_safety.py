"""Damaged files, wrong arguments and threads, under the sanitizers."""

import os
import re
import struct
import subprocess
import zlib

import pytest

import raypress
from tests.clients.c import tables
from tests.clients.c.library import (
    HEADER,
    HERE,
    SOURCE,
    STATUSES,
    WARNINGS,
    CTable,
    Refusal,
    compile_c,
    library,
    run,
    write,
)

pytestmark = pytest.mark.clients

SANITIZERS = "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"
# No small file may ask for much memory.
ENVIRONMENT = os.environ | {"ASAN_OPTIONS": "max_allocation_size_mb=64", "TSAN_OPTIONS": "halt_on_error=1"}


def build_harness(folder, *flags):
    return compile_c(folder / "harness", "-O1", "-g", "-pthread", *flags, HERE / "harness.c", SOURCE)


@pytest.fixture(scope="module")
def harness(tmp_path_factory):
    """It gives how many files were tried, how many loaded, and in how many states the heat was found."""
    folder = tmp_path_factory.mktemp("harness")
    program = build_harness(folder, *SANITIZERS)

    def counts(command, name, *more):
        printed = run(
            program, command, write(tables.sample(name), folder / "table.rpt"), *more, env=ENVIRONMENT
        )
        return [int(count) for count in re.findall(r"\d+", printed)]

    return counts


@pytest.mark.parametrize(
    ("name", "rounds"), [("small", 20_000), ("series 3", 5000), ("sum 2", 500), ("rigid", 200)]
)
def test_fuzzed_files_with_repaired_checksums(harness, name, rounds):
    tried, loaded, answered = harness("fuzz", name, rounds, 1)
    assert tried == rounds > loaded >= answered > rounds / 10


def test_awkward_values_at_every_byte(harness):
    tried, loaded, answered = harness("sweep", "small")
    assert tried > loaded > answered > tried / 10


def test_every_truncation_is_cut_off(harness):
    assert harness("cut", "small") == [2 * len(raypress.export_bytes(tables.small(), "binary")), 0, 0]


@pytest.mark.parametrize("name", ["small", "rigid"])
def test_null_and_nan_are_errors(harness, name):
    assert harness("arguments", name) == [0, 0, 0]


@pytest.mark.parametrize("name", ["small", "sum 1", "followed"])
def test_threads_get_the_same_bits(harness, name):
    assert harness("threads", name)[2] == 800


def test_threads_do_not_race(tmp_path):
    command = [
        build_harness(tmp_path, "-fsanitize=thread"),
        "threads",
        write(tables.small(), tmp_path / "table.rpt"),
    ]
    done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT, timeout=600)
    if re.search("FATAL: ThreadSanitizer.*(memory mapping|memory layout)", done.stderr):
        pytest.skip("ThreadSanitizer does not start with this kernel's address layout")
    assert (done.returncode, done.stderr) == (0, "")
    assert "800 answered" in done.stdout


def test_the_library_has_no_variables_and_exports_only_its_header(tmp_path):
    symbols = run("nm", compile_c(tmp_path / "raypress.o", "-c", "-O0", "-fno-pic", SOURCE))
    assert not re.findall(r" [bBdDcC] .*", symbols)
    assert set(re.findall(r" [TR] (\w+)", symbols)) == set(
        re.findall(r"(raypress_\w+)\(", HEADER.read_text())
    )


def test_the_header_serves_cpp(tmp_path):
    (tmp_path / "main.cpp").write_text(
        '#include "raypress.h"\nint main() { return !raypress_message(RAYPRESS_OK); }\n'
    )
    compiled = compile_c(tmp_path / "raypress.o", "-c", SOURCE)
    run("c++", *WARNINGS, f"-I{HEADER.parent}", "main.cpp", compiled, "-o", "main", cwd=tmp_path)
    run(tmp_path / "main")


def test_every_status_has_a_message_of_its_own():
    assert len({library().raypress_message(code) for code in (*STATUSES.values(), -1)}) == len(STATUSES) + 1


def test_the_wrong_kind_of_file_is_named(tmp_path):
    raypress.save_table(tables.sample("rigid"), tmp_path / "table.nc")
    (tmp_path / "model.toml").write_text("name = 'probe'\n")
    (tmp_path / "empty").touch()
    for name, message in (
        ("table.nc", "NETCDF.*export --format binary"),
        ("model.toml", "NOT_A_TABLE"),
        ("empty", "CUT_OFF"),
        ("missing", "FILE"),
        (".", "FILE"),
    ):
        with pytest.raises(Refusal, match=f"^{message}"):
            CTable(tmp_path / name)


def test_damage_is_named():
    data = raypress.export_bytes(tables.sample("rigid"), "binary")
    for damaged, message in (
        (data[:8] + struct.pack("<i", 2) + data[12:], "VERSION.*later version"),
        (data[:5000] + bytes([data[5000] ^ 1]) + data[5001:], "CHECKSUM"),
        (data + b"\n", "CHECKSUM"),
        (data[:-1], "CUT_OFF.*cut off"),
    ):
        with pytest.raises(Refusal, match=f"^{message}"):
            CTable(damaged)


@pytest.mark.parametrize(
    ("offset", "value"),
    [
        (0, 1),
        (0, 2),
        (0, -2),
        (4, 1),
        (8, 4),
        (12, 0),
        (12, 1),
        (12, 3),
        (12, 5),
        (20, 2.0),
        (20, float("nan")),
        (68, 181.0),
    ],
)
def test_nonsense_in_a_joint_is_refused_though_the_checksum_is_right(offset, value):
    """The offsets are those of the parent, the driver, the law, the successor, the axis and the lower stop."""
    data = bytearray(raypress.export_bytes(tables.small(), "binary")[:-4])
    start = data.index(b"\1\0\0\0b\0\0\0\0") + 9
    assert CTable(bytes(data) + struct.pack("<I", zlib.crc32(data))).info.joints == 5
    struct.pack_into("<i" if isinstance(value, int) else "<d", data, start + offset, value)
    with pytest.raises(Refusal, match="CONTENTS"):
        CTable(bytes(data) + struct.pack("<I", zlib.crc32(data)))
