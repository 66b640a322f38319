"""Pointing laws of random chains of joints, against a search over their angles."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import raypress
from tests.builders import random_directions


def random_vector(random):
    """Half lie along the frame's axes or diagonals, where axes are parallel and poses tie."""
    vector = random.normal(size=3) if random.random() < 0.5 else random.integers(-1, 2, 3)
    return (vector / np.linalg.norm(vector)).tolist() if vector.any() else [0.0, 0.0, 1.0]


def random_chain(random, count):
    """Joints with one law, on a base that has none, and the angles given for some of them."""
    track, joints, given = {"pointing": random_vector(random)}, [], {}
    for index in range(count + 1):
        low = random.uniform(-400, 200)
        span = random.choice([0, 360, *random.uniform(5, 300, 5)])
        joint = {
            "name": f"j{index}",
            "axis": random_vector(random),
            "range_deg": [low, low + span * (1 - 1e-13)],
        }
        joints.append(joint | ({"parent": f"j{index - 1}", "track": track} if index else {}))
        if index == 0 or random.random() < 0.15:
            given[joint["name"]] = low + span * random.random()
    return joints, given


def pointed(joints, angles_deg):
    vectors = joints[-1]["track"]["pointing"]
    for joint, angle_deg in zip(joints[::-1], angles_deg[::-1], strict=True):
        vectors = Rotation.from_rotvec(np.outer(angle_deg, joint["axis"]), degrees=True).apply(vectors)
    return vectors


def angles_deg(joints, suns, given=None):
    model = raypress.load_model({"cannonball": {"area_m2": 1}, "joints": joints})
    return raypress.trace(model, suns, joints_deg=given).joints_deg


def shortfall(joints, given, suns, steps):
    """How much nearer to the Sun, in the cosine, the best pose of a grid comes than the law's."""
    found = angles_deg(joints, suns, given)
    for joint in joints:
        (low, high), own = joint["range_deg"], found[joint["name"]]
        assert ((low <= own) & (own <= high)).all()
        assert own == pytest.approx(given.get(joint["name"], own))
    ranges = [given.get(each["name"], np.unique(np.linspace(*each["range_deg"], steps))) for each in joints]
    best = (pointed(joints, [each.ravel() for each in np.meshgrid(*ranges)]) @ suns.T).max(axis=0)
    return (best - (pointed(joints, list(found.values())) * suns).sum(axis=1)).max()


@pytest.mark.parametrize(("count", "cases", "steps"), [(1, 10, 361), (2, 60, 61), (3, 25, 21), (4, 4, 9)])
def test_no_pose_within_the_limits_points_better(count, cases, steps):
    random, suns = np.random.default_rng(count), np.vstack([random_directions(40), np.eye(3), -np.eye(3)])
    for _ in range(cases):
        assert shortfall(*random_chain(random, count), suns, steps) < 1e-10


def test_of_two_children_the_first_leads_and_the_second_does_its_best():
    track = {"pointing": [1, 1, 0]}
    yoke = {"name": "yoke", "axis": [0, 0, 1], "range_deg": [-90, 90], "track": track}
    first = {"name": "first", "axis": [0, 1, 0], "range_deg": [-90, 90], "track": track, "parent": "yoke"}
    second = first | {"name": "second", "axis": [1, 0, 0], "range_deg": [10, 200]}
    suns = random_directions(50)
    together = angles_deg([yoke, first, second], suns)
    alone = angles_deg([yoke, first], suns) | angles_deg([yoke, second], suns, {"yoke": together["yoke"]})
    np.testing.assert_allclose(list(together.values()), list(alone.values()), atol=1e-9)


def test_a_law_is_the_same_at_any_length_of_its_directions():
    outer = {"name": "a", "axis": [0, 0, 1], "track": {"pointing": [1, 0, 3]}}
    inner = {"name": "b", "axis": [0, 1, 0], "parent": "a", "track": {"pointing": [0.1, 0, 0.3]}}
    found = angles_deg([outer, inner | {"range_deg": [0, 180]}], [[-0.6, 0, -0.8]])
    vector = pointed([outer, inner], list(found.values())) / np.sqrt(0.1)
    np.testing.assert_allclose(vector, [[-0.6, 0, -0.8]], atol=1e-9)
