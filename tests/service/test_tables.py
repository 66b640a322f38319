"""From an upload to forces, files and exports."""

import io
import json

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

from raypress.formats.exports import EXPORTS, export_bytes
from raypress.formats.table_file import parse_table
from tests.builders import LIGHT_SPEED, flat_face, random_directions
from tests.service.samples import BALL, CUBE, PANEL, mesh_model
from tests.service.servers import ok, refusal

BINARY = {"content-type": "application/octet-stream"}


def test_an_uploaded_mesh_becomes_a_table(api):
    id = api.built(mesh_model("shapes\\Cube.OBJ"), {"cube.obj": CUBE, "cube.mtl": "unused"}, tolerance=0.01)
    job, sun = api.job(id), np.array([1, 2, 2]) / 3
    assert job["progress"] == 1 and job["summary"]["accuracy"]["tolerance_met"]
    answer = ok(api.post(f"/v1/tables/{id}/evaluate", json={"directions": [[1, 2, 2]]}))
    assert list(answer) == ["force_m2", "torque_m3", "cross_section_m2"]
    assert answer["force_m2"] == [pytest.approx(-4 * sun.sum() * sun, rel=0.02)]


def test_the_same_model_and_settings_are_built_once(api, server, ball):
    toml = 'mass_kg = 100\nname = "ball"\n[cannonball]\ncr = 1.25\narea_m2 = 2\n'
    assert ball.endswith(api.submit(toml, tolerance=0.002, seed=0, degree=None))
    assert sum(ball.endswith(event["job"]) for event in server.events("job running")) == 1
    assert not ball.endswith(api.submit(BALL, degree=3))


def test_bands_joints_and_heat(api, panel):
    sun, normal = np.array([0.6, 0.8, 0]), [np.cos(np.pi / 6), 0.5, 0]
    asked = {"directions": [sun.tolist()], "joints_deg": {"hinge": 30}, "sun_distance_au": 2}
    for options, diffuse in [
        ({}, 0.25),
        ({"band": "infrared"}, 0.5),
        ({"band": "sunlight", "visible_fraction": 0.2}, 0.45),
    ]:
        answer = ok(api.post(f"{panel}/evaluate", json=asked | options))
        assert answer["force_m2"] == [pytest.approx(flat_face(3, normal, sun, 0, diffuse), abs=0.02)]
    assert answer["heat"]["force_n"] == [pytest.approx([0, 0, -30 / LIGHT_SPEED], abs=1e-18)]


@pytest.mark.parametrize("count", [1, 7, 9000])
def test_json_and_binary_agree_at_any_size(api, ball, count):
    suns = random_directions(count)
    answer = ok(api.post(f"{ball}/evaluate", json={"directions": suns.tolist()}))
    rows = np.frombuffer(api.post(f"{ball}/evaluate", content=suns.tobytes(), headers=BINARY).content)
    np.testing.assert_allclose(rows.reshape(-1, 7), np.column_stack(list(answer.values())), atol=1e-13)
    np.testing.assert_allclose(answer["force_m2"], -2.5 * suns, atol=5e-3)


def test_binary_takes_its_options_from_the_url(api, panel):
    url, sun = f"{panel}/evaluate?band=infrared&joint=hinge=90", np.array([0.0, 1, 0])
    row = np.frombuffer(api.post(url, content=sun.tobytes(), headers=BINARY).content)
    assert row[:3] == pytest.approx([0, -4, 0], abs=0.02)
    last_is_zero = np.ones(27_000).tobytes() + bytes(24)
    assert "direction 9001 is zero" in refusal(api.post(url, content=last_is_zero, headers=BINARY), 422)
    assert "24 for each" in refusal(api.post(url, content=b"1234", headers=BINARY), 422)
    assert "did you mean 'band'" in refusal(
        api.post(f"{url}&bnd=1", content=sun.tobytes(), headers=BINARY), 422
    )
    assert "in the body" in refusal(api.post(url, json={"directions": [[1, 0, 0]]}), 422)


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ('{"directions": [[1, 0, 0], [0, 0, 0]]}', 422, "direction 2 is zero"),
        ('{"directions": [[NaN, 0, 1]]}', 422, "NaN"),
        ('{"directions": [[1, 0]]}', 422, "directions[0]"),
        ('{"directions": [[1, 0, 0]], "joints": {}}', 422, "did you mean 'joints_deg'"),
        ('{"directions": [[1, 0, 0]], "joints_deg": {"wing": 1}}', 422, "wing"),
        ('{"directions": [[1, 0, 0]], "band": "uv"}', 422, "'visible'"),
        ('{"directions": [[1, 0, 0]', 400, "not valid JSON"),
        pytest.param('{"directions": ' + "[" * 100_000, 400, "nested too deeply", id="nested"),
    ],
)
def test_a_bad_query_names_its_fault(api, ball, body, status, words):
    assert words in refusal(api.post(f"{ball}/evaluate", content=body), status)


@given(st.recursive(st.none() | st.floats() | st.text(max_size=3), lambda inner: st.lists(inner, max_size=3)))
def test_any_directions_get_forces_or_a_refusal(api, ball, directions):
    response = api.post(f"{ball}/evaluate", content=json.dumps({"directions": directions}))
    if response.status_code == 200:
        assert np.linalg.norm(response.json()["force_m2"], axis=1) == pytest.approx(2.5, rel=3e-3)
    else:
        assert refusal(response, 422)


def test_coefficients_are_those_of_the_file(api, ball):
    with xarray.open_dataset(io.BytesIO(api.get(f"{ball}/file").content), engine="h5netcdf") as file:
        np.testing.assert_array_equal(ok(api.get(f"{ball}/coefficients"))["force_m2"]["a"], file["force_a"])
        cut = ok(api.get(f"{ball}/coefficients?degree=0"))
        np.testing.assert_array_equal(cut["force_m2"]["a"], file["force_a"][:, :, :1])


@pytest.mark.parametrize("name", EXPORTS)
def test_every_export_is_served(api, ball, name):
    options = {} if name in ("json", "binary") else {"step_deg": 30.0}
    response = api.get(f"{ball}/file", params={"format": name} | options)
    assert response.content == export_bytes(parse_table(api.get(f"{ball}/file").content, ""), name, **options)
    assert f'filename="ball{EXPORTS[name].suffix}"' in response.headers["content-disposition"]


def test_each_form_of_a_result_has_its_own_etag(api, ball):
    forms = ["file", "file?format=json", "coefficients", "coefficients?degree=0"]
    tags = [api.get(f"{ball}/{form}").headers["etag"] for form in forms]
    for form, tag in zip(forms, tags, strict=True):
        statuses = [api.get(f"{ball}/{form}", headers={"if-none-match": other}).status_code for other in tags]
        assert statuses == [304 if other is tag else 200 for other in tags]


def test_a_name_stays_text_in_a_header(api):
    id = api.built(BALL | {"name": '../é"; x=<b>'})
    assert api.get(f"/v1/tables/{id}/file").headers["content-disposition"] == (
        "attachment; filename=\"__x_b.nc\"; filename*=UTF-8''%C3%A9_x_b.nc"
    )


def test_the_emission_table_holds_the_antennas_thrust(api, panel, ball):
    job = api.ended(ok(api.post(f"{panel}/emission", json={"sun_distance_au": 2}), 202)["id"])
    answer = ok(api.post(f"/v1/tables/{job['id']}/evaluate", json={"directions": [[1, 1, 1]]}))
    assert answer["force_m2"] == [pytest.approx([0, 0, -30 / (1361 / 4)], abs=1e-9)]
    assert "no thermal node" in refusal(api.post(f"{ball}/emission", json={"sun_distance_au": 2}), 422)


def test_locked_joints_and_sensitivities(api):
    id = api.built(PANEL, tolerance=0.02, joints_deg={"hinge": 90}, sensitivities=True)
    table = parse_table(api.get(f"/v1/tables/{id}/file").content, "")
    assert table.sensitivities["skin.diffuse"].evaluate([0, 1, 0]).force_m2 == pytest.approx(
        [0, -2, 0], abs=0.05
    )


def test_a_batch_is_accepted_whole_or_not_at_all(api):
    model_id = ok(api.upload(BALL | {"name": "batch"}), 201)["id"]
    good = [{"model_id": model_id, "degree": degree} for degree in (1, 2, 3, 1)]
    bad = {"model_id": model_id, "joints_deg": {"wing": 0}}
    assert "tables[4]" in refusal(api.post("/v1/table-batches", json={"tables": [*good, bad]}), 422)
    assert ok(api.get("/v1/tables", params={"model_id": model_id}))["items"] == []

    ids = [job["id"] for job in ok(api.post("/v1/table-batches", json={"tables": good}), 202)["tables"]]
    assert ids[0] == ids[3] and [api.ended(id)["summary"]["degree"] for id in ids] == [1, 2, 3, 1]
    asked = {"model_id": model_id, "limit": 2, "status": "done"}
    first = ok(api.get("/v1/tables", params=asked))
    second = ok(api.get("/v1/tables", params=asked | {"cursor": first["next_cursor"]}))
    assert [job["id"] for job in first["items"] + second["items"]] == ids[2::-1]
    assert second["next_cursor"] is None


def test_deleting_frees_the_files(api, server):
    for job in ok(api.get("/v1/tables"))["items"]:
        api.ended(job["id"])
    before = set((server.data / "files").iterdir())
    id = api.built(BALL | {"name": "doomed"})
    model, query = f"/v1/models/{api.job(id)['model_id']}", {"directions": [[1, 0, 0]]}
    ok(api.post(f"/v1/tables/{id}/evaluate", json=query))
    assert "delete them first" in refusal(api.delete(model), 409)
    assert "has ended" in refusal(api.post(f"/v1/tables/{id}/cancel"), 409)
    assert api.delete(f"/v1/tables/{id}").status_code == api.delete(model).status_code == 204
    assert id in refusal(api.post(f"/v1/tables/{id}/evaluate", json=query), 404)
    assert set((server.data / "files").iterdir()) == before


def test_the_frameworks_errors_are_problems_too(api, ball):
    assert "no such route" in refusal(api.get("/v2"), 404)
    assert refusal(api.put("/healthz"), 405)
    assert "limit" in refusal(api.get("/v1/tables?limit=0"), 422)
    assert "did you mean 'spad'" in refusal(api.get(f"{ball}/file?format=sped"), 422)
