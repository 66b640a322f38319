"""The C library as the tests build and call it."""

import ctypes
import os
import re
import shlex
import subprocess
import tempfile
from ctypes import POINTER, Structure, byref, c_char_p, c_double, c_int, c_size_t, c_void_p
from functools import cache
from pathlib import Path

import numpy as np

import raypress
from tests.clients.samples import Answers

HERE = Path(__file__).parent
CLIENTS = HERE.parents[2] / "clients"
SOURCE, HEADER = CLIENTS / "c/raypress.c", CLIENTS / "c/raypress.h"
CC = shlex.split(os.environ.get("CC", "cc"))
WARNINGS = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-Wshadow", "-Wconversion"]
STATUSES = {
    name: int(code) for name, code in re.findall(r"RAYPRESS_(?:ERROR_)?(\w+) = (\d+)", HEADER.read_text())
}
FRACTIONS = {"visible": 1.0, "infrared": 0.0, "sunlight": 0.95}


def run(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, encoding="utf-8", timeout=600, **options
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


def compile_c(output, *arguments):
    run(*CC, "-std=c99", *WARNINGS, "-Wvla", f"-I{HEADER.parent}", *arguments, "-lm", "-o", output)
    return output


def write(table, path):
    path.write_bytes(raypress.export_bytes(table, "binary"))
    return path


def assert_close(found, expected):
    """To 1e-12 of the size of each row, so a row of zeros must be exact."""
    found, expected = (np.reshape(each, (len(expected), -1)) for each in (found, expected))
    errors, sizes = (np.linalg.norm(each, axis=1) for each in (found - expected, expected))
    np.testing.assert_array_less(errors, np.maximum(1e-12 * sizes, 1e-300))


def assert_same(found, expected):
    """Angles are held to 1e-12 of half a turn, and either end of a full turn serves."""
    assert abs((found.angles_deg - expected.angles_deg + 180) % 360 - 180).max(initial=0) < 180e-12
    for part in (slice(0, 3), slice(3, 6), slice(6, 7)):
        assert_close(found.response[:, part], expected.response[:, part])
    assert_close(found.jacobian, expected.jacobian)
    np.testing.assert_allclose(found.temperatures_k, expected.temperatures_k, rtol=1e-12, atol=0)
    for part in (slice(0, 3), slice(3, 6)):
        assert_close(found.recoil[:, part], expected.recoil[:, part])


@cache
def library():
    with tempfile.TemporaryDirectory() as folder:
        loaded = ctypes.CDLL(str(compile_c(Path(folder) / "raypress.so", "-O2", "-shared", "-fPIC", SOURCE)))
    loaded.raypress_message.restype = c_char_p
    return loaded


class Refusal(Exception):
    """Its text is the name of the status, and then the message."""


def call(function, *arguments):
    def passed(each):
        if isinstance(each, np.ndarray):
            return each.ctypes.data_as(POINTER(c_double))
        return c_double(each) if isinstance(each, float) else each

    if status := getattr(library(), f"raypress_{function}")(*map(passed, arguments)):
        name = next(name for name, code in STATUSES.items() if code == status)
        raise Refusal(f"{name}: {library().raypress_message(status).decode()}")


class CInfo(Structure):
    _fields_ = (
        ("name", c_char_p),
        ("mass_kg", c_double),
        ("center_of_mass_m", c_double * 3),
        *((name, c_int) for name in ("bands", "joints", "radiators", "nodes", "follows_laws")),
    )


class CJoint(Structure):
    _fields_ = (
        ("name", c_char_p),
        ("body", c_char_p),
        ("range_deg", c_double * 2),
        ("driver", c_int),
        ("followed", c_int),
    )


class CAngle(Structure):
    _fields_ = (("joint", c_char_p), ("angle_deg", c_double))


class CBody(Structure):
    _fields_ = (("name", c_char_p), ("direction", c_double * 3))


def _reals(values):
    return np.array(values, float, order="C")


class CTable:
    """From a Python table, the bytes of a file or its path."""

    def __init__(self, source):
        self.handle, self.info, self._free = c_void_p(), CInfo(), library().raypress_free
        if isinstance(source, Path):
            call("load", bytes(source), byref(self.handle))
        else:
            data = source if isinstance(source, bytes) else raypress.export_bytes(source, "binary")
            call("load_memory", data, c_size_t(len(data)), byref(self.handle))
        call("describe", self.handle, byref(self.info))

    def __del__(self):
        self._free(self.handle)

    def joint(self, index):
        call("describe_joint", self.handle, index, byref(joint := CJoint()))
        return joint

    def node_name(self, index):
        call("node_name", self.handle, index, byref(name := c_char_p()))
        return name.value.decode()

    def find(self, kind, name):
        call(f"find_{kind}", self.handle, name.encode(), byref(index := c_int()))
        return index.value

    def angles_deg(self, sun, given=(), bodies=()):
        """`given` and `bodies` are pairs of a name and its value."""
        angles = (CAngle * len(given))(*((name.encode(), value) for name, value in given))
        others = (CBody * len(bodies))(*((name.encode(), tuple(value)) for name, value in bodies))
        found = np.empty(self.info.joints)
        call("joint_angles", self.handle, _reals(sun), angles, len(angles), others, len(others), found)
        return found

    def _light(self, function, shape, direction, angles_deg, fraction):
        call(
            function,
            self.handle,
            _reals(direction),
            float(fraction),
            _reals(angles_deg),
            found := np.empty(shape),
        )
        return found

    def response(self, direction, angles_deg=(), fraction=0.95):
        return self._light("evaluate", 7, direction, angles_deg, fraction)

    def jacobian(self, direction, angles_deg=(), fraction=0.95):
        return self._light("force_jacobian", (3, 3), direction, angles_deg, fraction)

    def areas_m2(self, direction, angles_deg=(), fraction=0.95):
        return self._light("absorbing_areas", (2, self.info.radiators), direction, angles_deg, fraction)

    def _heat(self, function, *arguments):
        found = np.empty(self.info.nodes), np.empty(6)
        call(function, self.handle, *arguments, *found)
        return found

    def heat(self, absorbed_w, angles_deg=()):
        return self._heat("steady_heat", _reals(absorbed_w), _reals(angles_deg))

    def sunlit_heat(self, sun, angles_deg=(), distance_au=1.0, fraction=0.95):
        return self._heat("sunlit_heat", _reals(sun), float(distance_au), float(fraction), _reals(angles_deg))

    def answers(self, directions, band="sunlight", joints_deg=None, sun_distance_au=1.0, bodies=None):
        """As `samples.answers`, with a row for each direction in `joints_deg` and `bodies`."""
        rows = []
        for row, sun in enumerate(directions):
            named = (
                [(name, values[row]) for name, values in (each or {}).items()]
                for each in (joints_deg, bodies)
            )
            angles_deg = self.angles_deg(sun, *named)
            light = sun, angles_deg, FRACTIONS[band]
            heat = self.sunlit_heat(sun, angles_deg, sun_distance_au)
            rows.append((angles_deg, self.response(*light), self.jacobian(*light), *heat))
        return Answers(*map(np.array, zip(*rows, strict=True)))


def guide_blocks(guide, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", guide.read_text("utf-8"), re.M | re.S)
