"""Fill the compile cache, by doing once each kind of work that the service does."""

import tempfile
from pathlib import Path

import raypress
from raypress.dynamics.accelerations import accelerations
from raypress.formats.environment_file import load_environment
from raypress.formats.states_file import parse_states

STATES = b"x_m,y_m,z_m,sun_x_m,sun_y_m,sun_z_m,qx,qy,qz,qw\n9000,3000,2000,1.5e11,0,0,0,0,0,1\n"
TETRAHEDRON = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
CONDUCTION = {"model": "conduction", "inertia": 300, "period_h": 4}

with tempfile.TemporaryDirectory() as folder:
    (mesh := Path(folder, "rock.obj")).write_text(TETRAHEDRON)
    figures = {"radius_m": 1000}, {"mesh": str(mesh), "units": "km"}
    bodies = [{"name": "rock", "albedo": 0.1, "thermal": CONDUCTION} | figure for figure in figures]
    bodies.append({"name": "planet", "radius_m": 1000, "albedo": 0.1})
    for name, locked in (("osiris-rex", {}), ("rosetta", {"dish_azimuth": 0, "dish_elevation": 0})):
        model = raypress.load_model(f"example:{name}")
        table = raypress.build_table(model, tolerance=0.1, joints_deg=locked, backend="embree")
        table.evaluate([1, 0, 0])
        table.evaluate([1, 0, 0], sun_distance_au=1)
        table.evaluate([[1, 0, 0]], sun_distance_au=1)
        for body in bodies:
            environment = load_environment({"bodies": [body]}, backend="embree")
            accelerations(table, environment, parse_states(STATES, "states"))
