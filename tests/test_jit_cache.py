"""Compiled code is kept between runs, for as long as all that it was compiled from is unchanged."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import raypress

FILES = {
    "__init__.py": "import time\n_IMPORTED_AT_S = time.time()\n",
    "constants.py": "FACTOR = 2\n",
    "laws/__init__.py": "",
    "laws/inner.py": (
        "from raypress.constants import FACTOR\nfrom raypress.jit import inner_loop\n"
        "@inner_loop\ndef scaled(x):\n    return FACTOR * x\n"
    ),
    "outer.py": (
        "from raypress.jit import compiled\nfrom raypress.laws import (\n    inner,\n)\n"
        "@compiled\ndef loop(x):\n    return inner.scaled(x) + 1\n"
    ),
    "unrelated.py": "",
}
PROGRAM = "from raypress.outer import loop; print(loop(10), sum(loop.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    """A small package that compiles as raypress does."""
    root = tmp_path / "raypress"
    (root / "laws").mkdir(parents=True)
    for name, text in FILES.items():
        (root / name).write_text(text)
    for name in ("jit.py", "jit_cache.py", "jit_parts.py"):
        shutil.copy(Path(raypress.__file__).with_name(name), root)
    return root


def run(package, first="", **variables):
    """The loop's result, whether it came from the cache, and what was said."""
    given = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", first + PROGRAM],
        cwd=package.parent,
        env=given | variables,
        capture_output=True,
        text=True,
        check=True,
    )
    return (*map(int, done.stdout.split()), done.stderr)


def test_an_edit_to_what_a_loop_inlines_compiles_it_again(package):
    assert run(package) == (21, 0, "")
    (package / "unrelated.py").write_text("EDITED = True\n")
    assert run(package) == (21, 1, "")
    (package / "laws/inner.py").write_text(FILES["laws/inner.py"].replace("* x", "* x * x"))
    assert run(package) == (201, 0, "")
    (package / "constants.py").write_text("FACTOR = 3\n")
    assert run(package) == (301, 0, "")


def test_code_that_was_loaded_before_an_edit_is_not_kept(package):
    edit = "import pathlib, time, raypress.laws.inner; time.sleep(0.1); "
    edit += "pathlib.Path('raypress/constants.py').write_text('FACTOR = 3'); "
    assert run(package, edit) == (21, 0, "")
    assert run(package) == (31, 0, "")


def test_without_a_folder_for_the_cache_it_runs_and_says_so(package):
    # A file in a folder's place stops root too, as permissions would not.
    blocked = package / "__pycache__"
    blocked.touch()
    folders = dict.fromkeys(("NUMBA_CACHE_DIR", "HOME", "XDG_CACHE_HOME"), str(blocked))
    result, hits, said = run(package, **folders)
    assert (result, hits) == (21, 0)
    assert said.count("set NUMBA_CACHE_DIR") == 1
