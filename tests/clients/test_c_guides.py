"""The commands and the code in the guides of the C library and the Fortran module."""

import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import raypress
from raypress.models.bands import in_sunlight
from raypress.models.constants import LIGHT_SPEED_M_S
from raypress.tallies import ABSORBED
from tests.clients import samples
from tests.clients.c.library import CLIENTS, compile_c, guide_blocks, run
from tests.properties.geometry import unit

pytestmark = pytest.mark.clients

SUN = [0.6, 0.1, 0.8]
C_PROGRAM = """#include <stdio.h>
#include <stdlib.h>
#include "raypress.h"
static void check(raypress_status status) { if (status) exit(1); }
int main(void) {
    raypress_table *table;
    raypress_info info;
    check(raypress_load("craft.rpt", &table));
    check(raypress_describe(table, &info));
    GUIDE
    for (int i = 0; i < info.nodes; i++) printf("%.17g\\n", temperatures_k[i]);
    return 0;
}
"""
FORTRAN_PROGRAM = """use iso_fortran_env
use raypress
implicit none
type(raypress_table) :: table
call raypress_load("craft.rpt", table)
block
GUIDE
print "(es26.17)", temperatures_k
end block
end
"""


@pytest.fixture(scope="module", params=["c", "fortran"])
def guide(request, tmp_path_factory):
    """A copy of its folder in which its commands have run, and what the last of them printed."""
    root = tmp_path_factory.mktemp("guide")
    for language in ("c", "fortran"):
        shutil.copytree(CLIENTS / language, root / language)
    folder = root / request.param
    raypress.save_table(samples.table("box-wing"), folder / "craft.nc")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONPATH": str(CLIENTS.parent)}
    (commands,) = guide_blocks(folder / "README.md", "console")
    printed = [
        run("sh", "-c", line.removeprefix("$ "), cwd=folder, env=environment)
        for line in commands.splitlines()
    ]
    return folder, printed[-1]


def test_the_example_prints_pythons_values(guide):
    expected = samples.table("box-wing").evaluate(SUN, band="sunlight", sun_distance_au=1.5)
    found = {name: np.array(words.split(), float) for name, words in re.findall(r"(.*):(.*) [NK]", guide[1])}
    assert list(found) == ["sunlight", "heat", *expected.heat.temperatures_k]
    # To the digits that are printed.
    np.testing.assert_allclose(
        found["sunlight"], 1361 / 1.5**2 / LIGHT_SPEED_M_S * expected.force_m2, rtol=1e-6
    )
    np.testing.assert_allclose(found["heat"], expected.heat.force_n, rtol=1e-6, atol=1e-18)
    for name, kelvin in expected.heat.temperatures_k.items():
        assert found[name][0] == pytest.approx(kelvin, abs=1e-3)


def test_the_code_for_several_beams(guide):
    folder, table, angles_deg = guide[0], samples.table("box-wing"), np.array([[20.0]])
    (code,) = guide_blocks(folder / "README.md", folder.name)
    if folder.name == "c":
        (folder / "beams.c").write_text(C_PROGRAM.replace("GUIDE", code))
        compile_c(folder / "beams", folder / "beams.c", folder / "raypress.c")
    else:
        (folder / "beams.f90").write_text(FORTRAN_PROGRAM.replace("GUIDE", code))
        run("gfortran", "raypress.f90", "beams.f90", "raypress_c.o", "-o", "beams", cwd=folder)
    absorbed_w = 1361 * in_sunlight(lambda band: table.respond(unit([SUN]), band, angles_deg), 0.95)
    absorbed_w[1] += 200 * table.respond(np.array([[0, 0, -1.0]]), "infrared", angles_deg)
    expected_k = np.ravel(list(table.heat(absorbed_w[..., ABSORBED:], angles_deg).temperatures_k.values()))
    np.testing.assert_allclose(np.array(run("./beams", cwd=folder).split(), float), expected_k, rtol=1e-12)
