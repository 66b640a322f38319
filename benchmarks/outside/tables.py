"""Other tools' real tables: imported, and pyRTX's LRO traced again."""

import tomllib

import numpy as np
from scipy.io import netcdf_file
from scipy.spatial.transform import Rotation

import raypress
from outside import Row
from raypress.raytrace.directions import unit_vectors
from tests.builders import rms


def imports(data):
    for source, name in (
        ("GMAT", "JWST-10cm1R.spo"),
        ("Basilisk", "cube_lookup.xml"),
        ("pyRTX", "lro_accel_lut.nc"),
    ):
        fit = raypress.import_table(data / "formats" / name).provenance["imported"]
        yield Row(
            f"Import of {name}",
            source,
            "its rows",
            f"RMS {fit['fit_rms']:.1e}",
            f"worst {fit['fit_worst']:.1e}",
        )


def lro(data, pose=4):
    """The sample was traced with one hit a ray, from the same meshes and optics."""
    with netcdf_file(data / "formats/lro_accel_lut.nc", mmap=False) as file:
        values = {name: np.array(variable[:], float) for name, variable in file.variables.items()}
    suns = unit_vectors(values["dec"][1:-1], values["ra"][:-1, None]).reshape(-1, 3)
    theirs_m2 = 1e3 * 299_792_458 * values["look_up_table"][pose, 0, :-1, 1:-1].reshape(-1, 3)
    settings = tomllib.loads((data.parent / "cases/lro.toml").read_text())
    bus, array, antenna = (
        part | {"mesh": str(data.parent / "cases" / part["mesh"])} for part in settings["parts"]
    )
    turn = Rotation.from_euler("YX", [-values["LRO_SA2"][pose], -values["LRO_SA1"][0]])
    array["rotate_deg"] = turn.as_euler("xyz", degrees=True).tolist()

    def first_hit(*parts):
        return raypress.trace(
            raypress.load_model(settings | {"parts": parts}), suns, bounces=0, tolerance=3e-3
        )

    def along_m2(force_m2):
        return -np.average((force_m2 * suns).sum(axis=1), weights=np.hypot(*suns.T[:2]))

    ours = first_hit(bus, array, antenna)
    turned_m2 = first_hit(bus, array, antenna | {"rotate_deg": [90, 0, 0]}).force_m2
    yield Row(
        "LRO, first hit: mean force along the light (m²)",
        "pyRTX",
        along_m2(theirs_m2),
        along_m2(ours.force_m2),
        f"RMS {rms(ours.force_m2, theirs_m2):.1%}; its antenna's pose is not recorded, and a quarter turn of ours "
        f"makes {rms(turned_m2, ours.force_m2):.1%}",
    )
    area_m2 = np.average(ours.cross_section_m2, weights=np.hypot(*suns.T[:2]))
    note = "the sample has none: its mean force over our force per area"
    yield Row(
        "LRO, mean cross-section (m²)",
        "pyRTX",
        area_m2 * along_m2(theirs_m2) / along_m2(ours.force_m2),
        area_m2,
        note,
    )


def rows(data):
    yield from imports(data)
    yield from lro(data)
