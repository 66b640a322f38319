"""The web page, in headless Chromium. Screenshots are left in each test's temporary folder."""

import io
import json
import shutil

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import raypress
from raypress.formats.exports import EXPORTS
from tests.formats.meshes.samples import Gltf
from tests.service.samples import CUBE, mesh_model
from tests.service.servers import PATIENCE_S, Server, wait_for

pytestmark = pytest.mark.browser
MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"
# A floor of 8 m by 8 m, 2 m under the cube, in centimetres.
FLOOR = f"v -400 -400 -300\nv 400 -400 -300\nv 400 400 -300\nv -400 400 -300\nusemtl {MARKUP}\nf 1 2 3 4\n"


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        # No name resolves, so all that a page needs must come from the server.
        flags = ["--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        path = shutil.which("chromium") or pytest.fail("install chromium")
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def page(browser, tmp_path):
    page, faults = browser.new_page(viewport={"width": 1360, "height": 900}), []
    page.set_default_timeout(1000 * PATIENCE_S)
    page.on("pageerror", faults.append)
    page.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))
    yield page
    page.screenshot(path=tmp_path / "page.png", full_page=True)
    page.close()
    assert faults == []


def drop(page, files):
    page.get_by_role("button", name="osiris-rex", exact=True).wait_for()
    script = """files => {
        const dataTransfer = new DataTransfer();
        for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    }"""
    page.evaluate(script, list(map(list, files.items())))


def brightness(page, longitude, latitude):
    page.get_by_label("Sun longitude").fill(str(longitude))
    page.get_by_label("Sun latitude").fill(str(latitude))
    page.evaluate("new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
    return np.array(Image.open(io.BytesIO(page.locator("#scene").screenshot())).convert("L"), float)


def test_from_meshes_to_exports(page, server):
    page.goto(server.url)
    drop(page, {"cube.obj": CUBE, "floor.obj": FLOOR, "floor.mtl": "newmtl a"})
    page.get_by_label("Unit of floor.obj").select_option("cm")
    page.get_by_role("button", name="Build the table").click()
    expect(page.get_by_label("Unit of cube.obj")).to_be_focused()
    page.get_by_label("Unit of cube.obj").select_option("m")
    page.get_by_label("Finish of all faces").select_option("white_paint")
    page.get_by_label(f"diffuse share of {MARKUP}").fill("0.5")
    page.get_by_label("Name").fill(MARKUP)

    # The floor is lit alike from either side, so only a shadow can darken it, and that changes sides.
    left, right = brightness(page, 115, 50), brightness(page, -65, 50)
    floor = np.arange(left.shape[0])[:, None] > 0.56 * left.shape[0]
    columns = [np.nonzero(floor & (dark < lit - 40))[1] for dark, lit in ((left, right), (right, left))]
    assert min(map(len, columns)) > 500 and columns[0].mean() < left.shape[1] / 2 < columns[1].mean()

    page.get_by_label("Tolerance").select_option("0.02")
    page.get_by_label("Reflections").select_option("0")
    page.get_by_role("button", name="Build the table").click()
    expect(page.locator("#result")).to_be_visible()
    expect(page.locator("#result-name")).to_have_text(MARKUP)
    assert page.locator("main img, main b").count() == 0

    downloads = []
    for button in page.locator("#downloads button").all():
        with page.expect_download() as download:
            button.click()
        downloads.append(download.value)
    suffixes = ["." + each.suggested_filename.rpartition(".")[2] for each in downloads]
    assert suffixes == [".nc", *(export.suffix for export in EXPORTS.values())]
    table = raypress.load_table(downloads[0].path())
    assert table.evaluate([0, 0, -1]).force_m2[2] == pytest.approx(64 * (1 + 0.5 * 2 / 3), rel=0.03)
    expect(page.locator("dd").first).to_have_text(f"{100 * table.accuracy.rms:.2g} %")
    page.locator("#map").click(position={"x": 200, "y": 100})
    angles = np.radians(
        [float(page.get_by_label(f"Sun {name}").input_value()) for name in ("longitude", "latitude")]
    )
    sun = [np.cos(angles[0]), np.sin(angles[0]), np.tan(angles[1])]
    expect(page.locator("#readout")).to_contain_text(
        f"cross-section {table.evaluate(sun).cross_section_m2:.4g} m²"
    )


def test_a_model_file_waits_for_its_meshes(page, server):
    page.goto(server.url)
    drop(page, {"cube.json": json.dumps(mesh_model("cube.obj") | {"name": MARKUP})})
    expect(page.get_by_role("alert")).to_contain_text("'cube.obj' is not among the uploaded files")
    drop(page, {"cube.obj": CUBE})
    expect(page.locator("#loaded-name")).to_have_text(MARKUP)
    expect(page.locator("#loaded-facts")).to_have_text("12 triangles · 2 × 2 × 2 m")


@pytest.mark.parametrize("batches", [["box.gltf box.bin"], ["box.gltf", "box.bin"], ["box.bin", "box.gltf"]])
def test_a_gltf_and_its_buffer_come_in_any_order(page, server, tmp_path, batches):
    text, data = Gltf().separate("box.bin")
    (tmp_path / "box.gltf").write_text(text)
    (tmp_path / "box.bin").write_bytes(data)
    page.goto(server.url)
    page.get_by_role("button", name="osiris-rex", exact=True).wait_for()
    for batch in batches:
        page.set_input_files("#files", [tmp_path / name for name in batch.split()])
        if batch != batches[-1]:
            expect(page.get_by_role("alert")).to_contain_text(".bin")
    expect(page.locator("#parts")).to_contain_text("12 triangles · 1 × 2 × 3 m")
    drop(page, {"box.json": json.dumps(mesh_model("box.gltf"))})
    expect(page.locator("#loaded-facts")).to_have_text("12 triangles · 1 × 2 × 3 m")


def test_a_key_an_example_and_a_reload(page, tmp_path):
    with Server(tmp_path, key="secret") as server:
        page.goto(server.url)
        for key in ("wrong", "secret"):
            expect(page.locator("#key-note")).to_contain_text("not accepted" if key == "secret" else "kept")
            page.get_by_label("API key").fill(key)
            page.get_by_role("button", name="Continue").click()
        page.get_by_role("button", name="osiris-rex-plates").click()
        page.get_by_role("button", name="Build the table").click()
        expect(page.locator("#result")).to_be_visible()
        page.reload()
        expect(page.locator("#result")).to_be_visible()
        page.on("dialog", lambda dialog: dialog.accept())
        page.get_by_role("button", name="Delete").click()
        expect(page.locator("#result")).to_be_hidden()
        assert wait_for(lambda: server.api.get("/v1/tables").json()["items"] == [])


def test_the_api_docs_work_offline(page, server):
    page.goto(f"{server.url}/docs")
    page.locator("#operations-queries-evaluate button").first.click()
    expect(page.locator("#operations-queries-evaluate")).to_contain_text('"directions"')
    assert page.locator(".errors-wrapper").count() == 0
