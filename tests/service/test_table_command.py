"""What `raypress table` shares with the service: resuming, and many tables."""

import json
import signal
import subprocess

import pytest

import raypress
from raypress.cli.main import run
from tests.service.samples import BALL, PANEL, TOLERANCE, WINGED, Hold
from tests.service.servers import COMMAND, PATIENCE_S


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for model in (BALL, PANEL, WINGED):
        (tmp_path / f"{model['name']}.json").write_text(json.dumps(model))


@pytest.mark.slow
def test_it_resumes_after_ctrl_c(tmp_path, rehearsal, capsys):
    arguments = ["table", "winged.json", "-o", "out.nc", "--tolerance", str(TOLERANCE)]
    hold = Hold(tmp_path / ".out.nc.raypress-blocks" / rehearsal.names[4])
    # A test run in the background inherits that Ctrl-C is ignored.
    command = ["env", "--default-signal=INT", *COMMAND, *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        with hold.reached():
            process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=PATIENCE_S)[1]
    assert process.returncode == 130 and "same command resumes" in said and "Traceback" not in said
    assert not (tmp_path / "out.nc").exists()

    assert run(arguments) == 0
    assert f"Resumed: 4 of {len(rehearsal.names)} blocks" in capsys.readouterr().err
    rehearsal.assert_same(raypress.load_table("out.nc"))
    assert not list(tmp_path.glob(".*"))


def test_many_tables_go_into_a_folder(capsys):
    assert run(["table", "ball.json", "panel.json", "-o", ".", "--tolerance", "0.05", "--json"]) == 0
    tables = json.loads(capsys.readouterr().out)["tables"]
    assert {table["file"]: raypress.load_table(table["file"]).name for table in tables} == {
        "ball.nc": "ball",
        "panel.nc": "panel",
    }


@pytest.mark.slow
def test_sensitivities():
    assert (
        run(
            [
                "table",
                "panel.json",
                "-o",
                "out.nc",
                "--tolerance",
                "0.05",
                "--joint",
                "hinge=0",
                "--sensitivities",
            ]
        )
        == 0
    )
    assert set(raypress.load_table("out.nc").sensitivities) == {"skin.specular", "skin.diffuse"}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("ball.json panel.json -o out.nc", "the output is a folder"),
        ("ball.json ./ball.json -o .", "would both be written"),
        ("ball.json missing.json -o .", "no such file"),
        ("ball.json -o ball.json", "the model itself"),
        ("winged.json -o out.nc --scheduler nowhere://", "no Dask scheduler answers"),
    ],
)
def test_nothing_is_built_if_anything_is_wrong(line, words, tmp_path, capsys):
    assert run(["table", *line.split()]) == 2
    assert words in capsys.readouterr().err and len(list(tmp_path.iterdir())) == 3
