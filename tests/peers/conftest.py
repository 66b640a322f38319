import pytest

import raypress


@pytest.fixture(scope="session")
def table():
    """Plates off the origin, with two bands, so that no symmetry hides a sign."""
    optics = {"specular": 0.3, "diffuse": 0.2, "emissivity": 0.8}
    plates = [
        {"area_m2": 1.0 + index, "normal": normal, "center_m": [index - 2, 1.5, 0.3 * index], **optics}
        for index, normal in enumerate(([1, 2, 0], [-1, 0, 1], [0, -3, -1], [0.2, 0.1, -1], [-1, 1, 1]))
    ]
    model = raypress.load_model({"plates": plates, "cannonball": {"area_m2": 4.0}})
    return raypress.build_table(model, tolerance=0.005)
