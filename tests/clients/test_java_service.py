"""The Java client against a real service and against stand-ins for a faulty one, and the guide's commands."""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import raypress
from tests.clients.java import jvm
from tests.clients.java.jvm import JavaError, miss
from tests.service.servers import Server, environment

pytestmark = pytest.mark.clients
KEY = "a-key-for-the-java-tests"
PLATE = {"area_m2": 4, "normal": [1, 0, 1], "specular": 0.3, "diffuse": 0.2}


@pytest.fixture(scope="module")
def java():
    with jvm.Driver("TableDriver") as driver:
        yield driver


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), key=KEY) as running:
        yield running


@pytest.fixture(scope="module")
def table_id(server):
    return server.api.built({"name": "sail", "mass_kg": 500, "plates": [PLATE]}, tolerance=0.05)


@contextmanager
def stand_in(status, body=b"", headers=None, stalls=False):
    """Gives its URL and the requests that it gets. If it `stalls`, it sends half of the body."""
    requests, over = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append((self.path, self.headers["Authorization"]))
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
                self.send_header(name, value)
            with suppress(ConnectionError):
                self.end_headers()
                self.wfile.write(body[: len(body) // 2] if stalls else body)
            over.wait(60 * stalls)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{listening.server_port}", requests
        finally:
            over.set()
            listening.shutdown()


def test_a_fetched_table_is_the_services(java, server, table_id, tmp_path):
    assert java.texts("fetch", url=server.url + "/", key=KEY, id=table_id)["name"] == "sail"
    (tmp_path / "a.nc").write_bytes(server.api.get(f"/v1/tables/{table_id}/file").content)
    expected = raypress.load_table(tmp_path / "a.nc").evaluate([1, 2, 3], band="sunlight").force_m2
    assert miss(java("respond", sun=[1, 2, 3])["force"], expected) < 1e-12


@pytest.mark.parametrize(("key", "status"), [(None, 401), ("wrong", 401), (KEY, 404)])
def test_a_refusal_has_the_services_words(key, status, java, server):
    headers = {"Authorization": f"Bearer {key}" if key else ""}
    detail = server.api.get("/v1/tables/%C3%A9%3F%20%22/file?format=binary", headers=headers).json()["detail"]
    answer = java.texts("fetch", url=server.url, key=key, id='é? "')
    assert answer == {"status": str(status), "message": f"the service answered {status}: {detail}"}


def test_an_id_is_escaped_and_a_problem_is_unescaped(java):
    detail = 'a "b" \\ $1 é 🛰'
    with stand_in(409, json.dumps({"title": "Conflict", "detail": detail}).encode()) as (url, requests):
        assert java.texts("fetch", url=f"{url}/under", id="../a b+?#%")["message"].endswith(f"409: {detail}")
    assert requests == [("/under/v1/tables/..%2Fa%20b%2B%3F%23%25/file?format=binary", None)]


def test_a_redirect_is_not_followed(java):
    with (
        stand_in(200) as (elsewhere, leaked),
        stand_in(307, headers={"Location": elsewhere}) as (url, requests),
    ):
        answer = java.texts("fetch", url=url, key=KEY, id="a")
    assert answer["status"] == "307" and elsewhere in answer["message"]
    assert requests[0][1] == f"Bearer {KEY}" and not leaked


def test_the_timeout_covers_a_body_that_stalls(java):
    with stand_in(200, bytes(1000), stalls=True) as (url, _):
        start_s = time.monotonic()
        with pytest.raises(JavaError, match=r"^HttpTimeoutException: .* within 0.5 s"):
            java("fetch", url=url, id="a", timeout=0.5)
        assert time.monotonic() - start_s < 20


def test_answers_that_are_no_table(java):
    with stand_in(502, b"<h1>Bad gateway</h1>") as (url, _):
        assert java.texts("fetch", url=url, id="a")["message"].endswith("502: <h1>Bad gateway</h1>")
    for headers, words in [
        (None, "TableFormatException: this is no binary"),
        ({"Content-Length": 1000}, "IOException: the table could not be fetched"),
        ({"Content-Length": 1 << 40}, "IOException: .*does not fit in memory"),
    ]:
        with stand_in(200, b"<h1>Log in</h1>", headers) as (url, _), pytest.raises(JavaError, match=words):
            java("fetch", url=url, id="a")


@pytest.mark.parametrize(
    ("form", "fields", "words"),
    [
        ("{}?a=b", {}, "no user, query or fragment"),
        ("file:/tables", {}, "address like http"),
        ("{}", {"id": ".."}, "no table's id"),
        ("{}", {"key": "sécret"}, "not printable ASCII$"),
        ("{}", {"timeout": 0}, "timeout must be positive"),
    ],
)
def test_bad_arguments_send_nothing(form, fields, words, java):
    with stand_in(200) as (url, requests), pytest.raises(JavaError, match=f"^IllegalArgument.*{words}"):
        java("fetch", url=form.format(url), **{"id": "a"} | fields)
    assert not requests


def test_the_guides_commands_and_examples_run(server, tmp_path):
    folder = shutil.copytree(
        jvm.LIBRARY, tmp_path / "java", ignore=shutil.ignore_patterns("build", "probe.*")
    )
    (commands,) = re.findall(r"```sh\n(.*?)```", (folder / "README.md").read_text(), re.DOTALL)
    # A second estimate would take long, and a 404 shows as well that the URL and the key got through.
    fetching = f'! java -cp "build:$JARS/*" examples/EstimateScale.java {server.url} missing'
    variables = environment(
        PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        PYTHONPATH=str(Path(raypress.__file__).parents[1]),
        RAYPRESS_API_KEY=KEY,
        JAVA_TOOL_OPTIONS="-XX:+UseSerialGC -XX:TieredStopAtLevel=1",
    )
    done = subprocess.run(
        ["sh", "-ec", commands + fetching],
        cwd=folder,
        env=variables,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    per_pressure, _, scale = done.stdout.splitlines()[-3:]
    expected = raypress.load_table(folder / "probe.nc").evaluate([1, 0, 0.5], band="sunlight").force_m2
    assert miss(json.loads(per_pressure.partition(": ")[2]), expected) < 1e-12
    assert float(scale.split()[-1]) == pytest.approx(1.07, abs=2e-3)
    assert "the service answered 404" in done.stderr


def test_the_guides_snippets_compile(tmp_path):
    snippets = re.findall(r"```java\n(.*?)```", (jvm.LIBRARY / "README.md").read_text(), re.DOTALL)
    packages = (
        "java.net",
        "java.time",
        "java.util",
        "org.orekit.bodies",
        "org.orekit.utils",
        "raypress",
        "raypress.orekit",
    )
    (tmp_path / "Guide.java").write_text(
        "".join(f"import {each}.*;\n" for each in packages)
        + """class Guide {
            String url, key, id; double[] toSun, toEarth; ExtendedPositionProvider sun, moon; OneAxisEllipsoid earth;
            org.orekit.propagation.numerical.NumericalPropagator propagator;
            void run() throws Exception {"""
        + "".join(snippets)
        + "}}"
    )
    assert len(snippets) == 2
    jvm.compiled(jvm.class_path(), [tmp_path / "Guide.java", *jvm.LIBRARY.glob("examples/*.java")]).cleanup()
