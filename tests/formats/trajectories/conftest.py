import pytest

from raypress.formats.environment_file import load_environment
from raypress.formats.trajectories.reading import read_trajectory
from tests.formats.trajectories.samples import BALL, EARTH


@pytest.fixture
def read(tmp_path):
    def read(*texts, bodies=(EARTH,), target=BALL, **options):
        paths = [tmp_path / f"{number}.txt" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        if len(texts) == 1:
            options.setdefault("frames", {"spacecraft": "J2000"})
        return read_trajectory(paths, target, load_environment({"bodies": list(bodies)}), **options)

    return read
