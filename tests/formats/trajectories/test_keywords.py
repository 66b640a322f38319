"""Each keyword or attribute that changes a message's meaning is honoured, refused or pointed out."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from raypress import InputError, RaypressWarning
from tests.formats.trajectories.samples import PLATES, START, TIMES_S, aem, apart, circle, message, oem, spin

pytestmark = pytest.mark.filterwarnings("error::raypress.RaypressWarning")
LEVEL = np.tile([0.0, 0, 0, 1], (21, 1))
BACKWARD = spin(TIMES_S).inv().as_quat()
A, B = {"OBJECT_NAME": "A", "OBJECT_ID": "2024-001A"}, {"OBJECT_NAME": "B", "OBJECT_ID": "2024-001B"}
MOUNT = Rotation.from_rotvec([0.4, -1.0, 0.2])


def xml(kind, metadata, row):
    usual = {"OBJECT_NAME": "Probe", "TIME_SYSTEM": "UTC"}
    keys = "".join(f"<{key}>{value}</{key}>" for key, value in (usual | metadata).items())
    tag = "stateVector" if kind == "oem" else "attitudeState"
    data = f"<data><{tag}><EPOCH>{START.isoformat()}</EPOCH>{row}</{tag}></data>"
    body = f"<body><segment><metadata>{keys}</metadata>{data}</segment></body>"
    return f'<{kind} id="CCSDS_{kind.upper()}_VERS" version="2.0">{body}</{kind}>'


def xml_oem(position='<X units="km">7000</X><Y>1</Y><Z>2</Z>'):
    velocity = "<X_DOT>0</X_DOT><Y_DOT>7</Y_DOT><Z_DOT>0</Z_DOT>"
    return xml("oem", {"CENTER_NAME": "EARTH", "REF_FRAME": "ICRF"}, position + velocity)


def xml_aem(angles):
    frames = {"REF_FRAME_A": "ICRF", "REF_FRAME_B": "SC_BODY_1"}
    return xml("aem", frames | {"ATTITUDE_TYPE": "EULER_ANGLE", "EULER_ROT_SEQ": "321"}, angles)


def rotations(*axes):
    items = (f'<rotation{n} angle="{axis}_ANGLE">{10 * n}</rotation{n}>' for n, axis in enumerate(axes, 1))
    return f"<rotationAngles>{''.join(items)}</rotationAngles>"


SAME_ATTITUDE = {
    "a mission's body first": [aem(BACKWARD, REF_FRAME_A="SAT_BUS", REF_FRAME_B="EME2000")],
    "the same, B2A": [
        aem(REF_FRAME_A="PROBE", REF_FRAME_B="EME2000", ATTITUDE_DIR="B2A", QUATERNION_TYPE="LAST")
    ],
    "through a star tracker": [
        aem((spin(TIMES_S) * MOUNT).as_quat(), REF_FRAME_B="STARTRACKER_1"),
        aem(np.tile(MOUNT.as_quat(), (21, 1)), REF_FRAME_A="SC_BODY_1", REF_FRAME_B="STARTRACKER_1"),
    ],
    "a degree alone": [aem(INTERPOLATION_DEGREE="07")],
}


@pytest.mark.parametrize("form", SAME_ATTITUDE)
def test_which_frame_is_the_body(form, read):
    states = read(oem(), *SAME_ATTITUDE[form], target=PLATES)
    assert apart(states.quaternions, spin(states.times_s)) < 1e-9


@pytest.mark.parametrize(
    ("texts", "spacecraft"),
    [
        ([oem(**A), oem(**B), aem(**A), aem(LEVEL, **B)], "a"),
        ([oem(**A), oem(**B), aem(**A), aem(LEVEL, **B)], "2024-001A"),
        ([oem(**A), aem(OBJECT_NAME="Alpha", OBJECT_ID="2024-001-A")], None),
        ([oem(**A), aem(OBJECT_NAME="A", OBJECT_ID="UNKNOWN")], None),
        ([oem(**A), aem(OBJECT_NAME="UNKNOWN")], None),
        ([oem(OBJECT_NAME="LRO"), aem(OBJECT_NAME="Lunar Reconnaissance Orbiter")], None),
    ],
)
def test_whose_attitude_it_is(texts, spacecraft, read):
    assert apart(read(*texts, spacecraft=spacecraft).quaternions, spin(TIMES_S)) < 1e-9


@pytest.mark.parametrize(
    "texts", [[oem(**A), aem(**B)], [oem(**A), aem(**B | {"OBJECT_NAME": "A"})], [oem(), oem(**A), aem()]]
)
def test_another_spacecrafts_attitude_is_not_taken(texts, read):
    with (
        pytest.warns(RaypressWarning, match="is not used, since"),
        pytest.raises(InputError, match="not known"),
    ):
        read(*texts, target=PLATES, spacecraft="A")


def test_an_orbit_frame_turns_about_the_messages_centre(read):
    """The orbit is about the Earth, and the results are about the Moon."""
    level = aem(LEVEL, REF_FRAME_A="LVLH", CENTER_NAME="EARTH")
    states = read(oem(), level, bodies=[{"name": "moon", "radius_m": 1.7e6}])
    axes = Rotation.from_quat(states.quaternions).as_matrix()
    np.testing.assert_allclose(axes[:, :, 2], -circle(TIMES_S)[:, :3] / 7000, atol=1e-8)
    np.testing.assert_allclose(axes[:, :, 0], circle(TIMES_S)[:, 3:] / 7, atol=1e-5)


@pytest.mark.parametrize(
    ("frame", "axes"),
    [
        ("RIC", "xyz"),
        ("RSW_ROTATING", "xyz"),
        ("NTW", "xyz"),
        ("VNC", "yzx"),
        ("TNW", "yXz"),
        ("LVLH", "yZX"),
    ],
)
def test_orbit_frames(frame, axes, read):
    """At the start the spacecraft is on x and moves along y. A capital is a negative axis."""
    turn = Rotation.from_quat(read(oem(), aem(LEVEL, REF_FRAME_A=frame)).quaternions[0])
    expected = [np.eye(3)["xyz".index(axis.lower())] * (1 if axis.islower() else -1) for axis in axes]
    np.testing.assert_allclose(turn.as_matrix().T, expected, atol=1e-5)


def test_a_frame_of_date_frozen_at_its_epoch(read):
    """Vallado's example position, years after the date of its frame."""
    row = np.array([[5094.5147804, 6127.3664612, 6380.3445328, 0, 0, 0]])
    frame = {"REF_FRAME": "TOD", "REF_FRAME_EPOCH": "2004-04-06T07:51:28.386"}
    states = read(message("OEM", row, [0], START, CENTER_NAME="EARTH", **frame))
    np.testing.assert_allclose(states.positions_m[0], [5102509.600, 6123011.520, 6378136.300], atol=0.1)


@pytest.mark.parametrize(
    "angles",
    [
        rotations(*"ZYX"),
        '<ANGLE_3>30</ANGLE_3><ANGLE_1 units="rad">0.17453292519943</ANGLE_1><ANGLE_2 units="deg">20</ANGLE_2>',
    ],
)
def test_xml_values_go_by_name_and_units_in_a_combined_message(angles, read):
    orbit = xml_oem('<Z units="m">2000</Z><X units="m">7e6</X><Y units="km">1</Y>')
    states = read(f"<ndm>{orbit}{xml_aem(angles)}</ndm>", frames={}, target=PLATES)
    np.testing.assert_allclose(states.positions_m, [[7e6, 1e3, 2e3]])
    assert apart(states.quaternions, Rotation.from_euler("ZYX", [10, 20, 30], degrees=True)) < 1e-12


def test_messages_joined_end_to_end(read):
    header = "CLASSIFICATION = none\nMESSAGE_ID = 1\nORIGINATOR = us\nMETA_START"
    text = oem(REF_FRAME_EPOCH="2000-01-01T12:00:00Z") + aem().replace("META_START", header)
    assert apart(read(text, frames={}).quaternions, spin(TIMES_S)) < 1e-9


@pytest.mark.parametrize(
    ("texts", "text"),
    [
        ([oem(), aem(REF_FRAME_B="SA_1")], "give only SA_1.*--frame spacecraft=SA_1"),
        ([oem(), aem(REF_FRAME_A="LEFT_WING", REF_FRAME_B="ICRF")], "give only LEFT_WING"),
        ([oem(), aem(), aem(REF_FRAME_B="SC_BODY_2")], "give SC_BODY_1 and SC_BODY_2"),
        ([oem(**A), oem(**B | {"OBJECT_NAME": "A"})], r"A \(2024-001A\), A \(2024-001B\); name the"),
        ([oem(UNITS="m")], "fixes the units"),
        ([oem(REF_FRAME="IAU_MARS", REF_FRAME_EPOCH="2020-01-01")], "frozen at REF_FRAME_EPOCH"),
        ([oem().replace("META_STOP", "TIME_SYSTEM = TT\nMETA_STOP")], "TIME_SYSTEM is given twice"),
        ([oem(USEABLE_START_TIME="2021-03-20T09:40 TAI")], "in TAI, but TIME_SYSTEM is UTC"),
        ([oem() + "REF_FRAME = TOD\n"], "a keyword stands among the rows"),
        ([oem().replace("2021-03-20T09:50", "COVARIANCE_START\n2021-03-20T09:50")], "put COVARIANCE_STOP"),
        ([xml_oem('<X units="ft">1</X><Y>1</Y><Z>2</Z>')], "the units of X are 'ft'; give km or m"),
        ([xml_oem("<X>1</X><Y>1</Y><X_DDOT>2</X_DDOT>")], "there is no Z"),
        ([xml_oem(), xml_aem(rotations(*"XYZ"))], "rotation1 is 'X_ANGLE', but EULER_ROT_SEQ is ZYX"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_refused(texts, text, read):
    with pytest.raises(InputError, match=text):
        read(*texts, target=PLATES)


@pytest.mark.parametrize(
    ("texts", "text"),
    [
        ([oem(USABLE_START_TIME="2021-03-20T09:40")], "did you mean 'USEABLE_START_TIME'"),
        ([oem().replace("META_START", "TIME_SYSTEM = TT\nMETA_START")], "line 2: 'TIME_SYSTEM' is not in"),
        ([oem().replace("2.0", "4.0", 1)], "version '4.0' of the OEM"),
        ([oem(STOP_TIME="2021-03-20T09:50")], "rows lie outside START_TIME to STOP_TIME"),
        ([oem(REF_FRAME_EPOCH="2021-01-01")], "EME2000 has its own epoch"),
        ([oem(REF_FRAME="ITRF", REF_FRAME_EPOCH="2021-01-01")], "ITRF turns with the Earth"),
        ([oem(REF_FRAME="TOD", CENTER_NAME="MOON")], "TOD is taken as the Earth's"),
        ([oem(OBJECT_ID="one"), oem(OBJECT_ID="two")], "ONE and TWO are taken as one"),
        ([oem(), aem(OBJECT_NAME="Other")], "attitude of OTHER is used for the orbit of PROBE"),
        ([oem(), aem(), aem(LEVEL, OBJECT_NAME="Other")], "attitude of OTHER is not used"),
        ([oem(), aem(), aem(REF_FRAME_A="SC_BODY_1", REF_FRAME_B="LAMP")], "attitude of LAMP is not used"),
        ([oem(), aem(REF_FRAME_B="LAMP")], "LAMP is taken as the spacecraft's body"),
        ([oem(CENTER_NAME="MOON"), aem(REF_FRAME_A="LVLH")], "LVLH is taken about Earth"),
        ([oem(), aem(QUATERNION_TYPE="LAST").replace("2.0", "1.0", 1)], "A2B is assumed"),
        ([oem(), aem(np.c_[LEVEL, 6 * LEVEL[:, 1:]], ATTITUDE_TYPE="QUATERNION/ANGVEL")], "over half a turn"),
        ([xml_oem('<X scale="2">7000</X><Y>1</Y><Z>2</Z>')], "'SCALE' is not in the standard"),
        ([f"<ndm>{xml_oem()}<opm><body/></opm></ndm>"], "its 'OPM' is not used"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_pointed_out(texts, text, read):
    has_attitude = "AEM" in texts[-1]
    with pytest.warns(RaypressWarning, match=text):
        read(*texts, target=PLATES, frames={} if has_attitude else {"spacecraft": "J2000"})
