"""Compiles the Java library once, and talks to a driver in a JVM of its own."""

import importlib.util
import subprocess
import tempfile
import threading
from functools import cache
from pathlib import Path

import numpy as np

import raypress

HERE = Path(__file__).parent
LIBRARY = HERE.parents[2] / "clients" / "java"
JAVAC = ("javac", "-J-XX:TieredStopAtLevel=1", "--release", "11", "-Xlint:all", "-Werror")
PATIENCE_S = 120


def jars():
    """Orekit's and Hipparchus's folder."""
    return Path(importlib.util.find_spec("orekit_jpype").origin).parent / "jars"


def compiled(path, sources):
    folder = tempfile.TemporaryDirectory()
    command = [*JAVAC, "-Xdoclint:all,-missing", "-cp", path, "-d", folder.name, *sources]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return folder


@cache
def core():
    """With nothing on the class path but the JDK."""
    sources = [*LIBRARY.glob("src/raypress/*.java"), HERE / "Request.java", HERE / "TableDriver.java"]
    with tempfile.TemporaryDirectory() as empty:
        return compiled(empty, sources)


@cache
def adapter():
    sources = [*LIBRARY.glob("src/raypress/orekit/*.java"), HERE / "OrekitDriver.java"]
    return compiled(f"{core().name}:{jars()}/*", sources)


def class_path():
    return f"{core().name}:{adapter().name}:{jars()}/*"


class JavaError(Exception):
    """Its text is the exception's simple name, and then its message."""


def _field(value):
    return str(value) if isinstance(value, str | Path) else ",".join(map(repr, np.ravel(value).tolist()))


class Driver:
    """A request is a line of tab-separated `key=value`, and so is its answer."""

    def __init__(self, name, *options):
        path = core().name if name == "TableDriver" else class_path()
        self._process = subprocess.Popen(
            ["java", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", *options, "-cp", path, name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )

    def texts(self, command, **fields):
        watchdog = threading.Timer(PATIENCE_S, self._process.kill)
        watchdog.start()
        try:
            parts = (f"{key}={_field(value)}" for key, value in fields.items() if value is not None)
            print(command, *parts, sep="\t", file=self._process.stdin, flush=True)
            line = self._process.stdout.readline()
        finally:
            watchdog.cancel()
        assert line, "the JVM has ended, or hung"
        answer = dict(part.split("=", 1) for part in line.rstrip("\n").split("\t") if part)
        if "error" in answer:
            raise JavaError(answer["error"])
        return answer

    def __call__(self, command, **fields):
        answer = self.texts(command, **fields)
        return {key: np.array(text.split(",") if text else [], float) for key, text in answer.items()}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.communicate(timeout=PATIENCE_S)


def named(prefix, values):
    return {f"{prefix}:{name}": value for name, value in (values or {}).items()}


def exported(table, folder):
    (path := folder / "table.rpt").write_bytes(raypress.export_bytes(table, "binary"))
    return path


def miss(found, expected, floor=0.0):
    """The difference over the size of the expected vector, or over `floor` if that is larger."""
    gap = np.linalg.norm(np.ravel(found) - np.ravel(expected))
    return gap and gap / max(np.linalg.norm(expected), floor)
