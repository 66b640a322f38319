import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import raypress
from raypress.models.constants import AU_M

pytestmark = pytest.mark.peers


@pytest.fixture(scope="module")
def basilisk(table, tmp_path_factory):
    """The directions that Basilisk has loaded, and its force and torque in the body frame for a state."""
    from Basilisk.architecture import messaging
    from Basilisk.simulation import radiationPressure

    path = tmp_path_factory.mktemp("basilisk") / "table.xml"
    path.write_bytes(raypress.export_bytes(table, "basilisk"))
    handler, effector = radiationPressure.SRPLookupTableHandler(), radiationPressure.RadiationPressure()
    handler.parseAndLoadXML(str(path))
    effector.setUseFacetedCPUModel()
    for direction, force, torque in zip(
        handler.sHatBLookup, handler.forceBLookup, handler.torqueBLookup, strict=True
    ):
        effector.addSHatLookupBEntry(direction)
        effector.addForceLookupBEntry(force)
        effector.addTorqueLookupBEntry(torque)

    def push(attitude, sun_m):
        from Basilisk.simulation import spacecraft
        from Basilisk.utilities import SimulationBaseClass

        simulation, craft = SimulationBaseClass.SimBaseClass(), spacecraft.Spacecraft()
        simulation.CreateNewProcess("process").addTask(simulation.CreateNewTask("task", 1))
        craft.hub.sigma_BNInit = attitude.as_mrp()
        sun = messaging.SpicePlanetStateMsg().write(
            messaging.SpicePlanetStateMsgPayload(PositionVector=sun_m.tolist())
        )
        effector.sunEphmInMsg.subscribeTo(sun)
        craft.addDynamicEffector(effector)
        simulation.AddModelToTask("task", effector)
        simulation.AddModelToTask("task", craft)
        simulation.InitializeSimulation()
        simulation.ConfigureStopTime(1)
        simulation.ExecuteSimulation()
        return np.ravel([effector.forceExternal_B, effector.torqueExternalPntB_B])

    return handler.sHatBLookup, push


def errors(table, push, directions):
    """Of force and of torque against `accelerations`, which also scales the light and turns the frame."""
    attitudes = Rotation.random(len(directions), random_state=1)
    suns_m = 1.5 * AU_M * attitudes.apply(directions)
    states = raypress.States([0, 0, 0], suns_m, attitudes.as_quat(), mass_kg=1.0)
    ours = raypress.accelerations(
        table, raypress.load_environment({"sun": {"visible_fraction": 1.0}}), states
    )
    expected = np.stack(
        [attitudes.inv().apply(each["total"]) for each in (ours.acceleration_m_s2, ours.torque_n_m)], 1
    )
    theirs = np.reshape([push(*state) for state in zip(attitudes, suns_m, strict=True)], (-1, 2, 3))
    return np.linalg.norm(theirs - expected, axis=2) / np.linalg.norm(expected, axis=2).mean(axis=0)


def test_basilisk_gives_our_force_and_torque_at_its_directions(table, basilisk):
    directions, push = basilisk
    worst = errors(table, push, directions[::500]).max()
    print(f"Basilisk at its directions: {worst:.1e}")
    assert worst < 1e-8


def test_between_them_it_errs_by_about_the_angle_to_the_nearest(table, basilisk):
    found = errors(table, basilisk[1], Rotation.random(40, random_state=2).apply([1, 0, 0]))
    rms = np.sqrt(np.mean(found**2, axis=0))
    print(f"Basilisk between its directions, force and torque: {rms}")
    assert (rms < np.radians(2)).all()
