import contextlib
import json
import unicodedata
from typing import Annotated, Literal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel, Field, model_validator

from raypress.errors import InputError
from raypress.formats.settings import parse_settings, resolve_path, validate
from tests.formats.damage import damaged

EXPECTED = {"name": "a # b", "parts": [{"size_m": [1, 2.5]}]}
TOML = 'name = "a # b"  # it\'s "quoted\n[[parts]]\nsize_m = [1, 2.5]\n'
JSON = json.dumps(EXPECTED, indent=1)


def parse(text):
    return parse_settings(text.encode(), "m.toml")


@pytest.mark.parametrize(
    "text",
    [
        TOML,
        JSON,
        TOML.replace("\n", "\r"),
        TOML.replace("name ", "name\xa0"),
        f"```toml\n{TOML}```",
        '// a note\n{"name": "a # b", /* two\nlines */ "parts": [{"size_m": [1, 2.5,]}],\n}',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_spellings(text, encoding):
    assert parse_settings(text.encode(encoding), "m") == EXPECTED


@pytest.mark.parametrize(
    "path",
    [
        r"meshes\bus.obj",
        r"meshes\new\tank.obj",
        r"C:\Users\u\a.stl",
        r"..\array.glb",
        r"\\host\share\a.obj",
        r"C:\temp",
    ],
)
def test_windows_paths_as_typed_and_as_escaped(path):
    for written in (f'"{path}"', json.dumps(path)):
        assert parse(f"mesh = {written}") == parse(f'{{"mesh": {written}}}') == {"mesh": path}
    assert parse(f"mesh = '{path}'") == {"mesh": path}


def test_true_escapes_are_kept():
    found = parse(r'a = "one\ntwo"' "\n" r'b = "gr\u00f6\u00dfe.obj"' "\n" 'c = """x\\ty.obj"""')
    assert found == {"a": "one\ntwo", "b": "größe.obj", "c": "x\ty.obj"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "the file is empty"),
        ("a = 1\nmass_kg = 12,5\n", "line 2: not valid TOML.*decimal point"),
        ("units = mm\n", "line 1: .*quotation marks"),
        ("units = “mm”\n", "straight quotation marks"),
        ("mass_kg = 12 kg\n", "without its unit"),
        ("a = 1\na = 2\n", "line 2: .*each key once"),
        ('{"a": 1, "a": 2}', "'a' is given twice"),
        (JSON[:-8], "not valid JSON.*cut off"),
        ('{\n"a" 1}', "line 2: not valid JSON"),
        ("[1, 2]", "holds a list"),
        ("[[parts]]\nsize_m = [1, nan]", r"parts\[0\]\.size_m\[1\]: NaN is not allowed"),
        ('{"a": 1e999}', "a: infinity is not allowed"),
        ('{"a": ' + "[" * 40 + "]" * 40 + "}", "nested more than 32"),
        ("a = " + "[" * 100_000, "nested more than 32"),
        ("a." * 100_000 + "a = 1", "nested more than 32"),
        ("a = " + "9" * 5000, "thousands of digits"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=rf"m\.toml.*{message}"):
        parse(text)


TEXT = st.text(st.sampled_from("ab #/*\\\"',]é表")).map(lambda text: unicodedata.normalize("NFC", text))
LEAVES = TEXT | st.booleans() | st.integers(-(2**63), 2**63) | st.floats(-1e300, 1e300)


@given(st.dictionaries(TEXT, LEAVES | st.lists(LEAVES), min_size=1), st.booleans())
def test_round_trip(values, ascii_only):
    def written(value):
        return json.dumps(value, ensure_ascii=ascii_only)

    assert parse(written(values)) == values
    assert parse("\n".join(f"{written(key)} = {written(value)}" for key, value in values.items())) == values


@pytest.mark.filterwarnings("ignore::raypress.errors.RaypressWarning")
@settings(max_examples=150)
@given(st.sampled_from([TOML.encode(), JSON.encode()]).flatmap(damaged))
def test_damage_raises_only_input_errors(data):
    with contextlib.suppress(InputError):
        assert isinstance(parse_settings(data, "m"), dict)


class Steady(BaseModel, extra="forbid"):
    model: Literal["steady"]
    temperature_k: float


class Swinging(BaseModel, extra="forbid"):
    model: Literal["swinging"]
    min_k: float
    max_k: float

    @model_validator(mode="after")
    def ordered(self):
        if self.min_k > self.max_k:
            raise ValueError("min_k is above max_k; swap them")
        return self


class Part(BaseModel, extra="forbid"):
    units: Literal["m", "mm"]
    mass_kg: float = Field(1, gt=0, strict=True)
    name: str = Field("", pattern=r"^[^\t]*$")
    size_m: tuple[float, float] | None = None
    thermal: float | Annotated[Steady | Swinging, Field(discriminator="model")] = 0


class Craft(BaseModel, extra="forbid"):
    parts: list[Part] = []
    spares: dict[str, Part] = {}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"unit": "m"}, "unit: unknown key; did you mean 'units'?"),
        ({"mass": 1}, "mass: unknown key; did you mean 'mass_kg'?"),
        ({"units": "MM"}, "units: 'MM' is not one of 'm' or 'mm'; did you mean 'mm'?"),
        ({"mass_kg": -1}, "mass_kg: should be greater than 0, not -1"),
        ({"mass_kg": "heavy"}, "mass_kg: should be a number, not 'heavy'"),
        ({"mass_kg": "2"}, "mass_kg: should be a number, not the text '2'; remove the quotation marks"),
        ({"name": "a\tb"}, r"name: 'a\tb' has a control code in it; remove that"),
        ({"size_m": [1]}, "size_m[1]: the list is too short; add the missing value"),
        (
            {"thermal": {"model": "stedy"}},
            "thermal: 'stedy' is not one of 'steady', 'swinging'; did you mean 'steady'?",
        ),
        (
            {"thermal": {"model": "swinging", "min_k": 1, "max_k": 2, "max": 2}},
            "thermal.max: unknown key; did you mean 'max_k'?",
        ),
        (
            {"thermal": {"model": "swinging", "min_k": 2, "max_k": 1}},
            "thermal: min_k is above max_k; swap them",
        ),
    ],
)
def test_a_message_names_file_place_and_cure(change, message):
    with pytest.raises(InputError) as caught:
        validate(Craft, {"parts": [{"units": "m"}, {"units": "m"} | change]}, "m.toml")
    assert str(caught.value) == f"m.toml: parts[1].{message}"


def test_a_misspelt_key_comes_before_the_missing_one():
    with pytest.raises(InputError) as caught:
        validate(Craft, {"spares": {"parts": {"Units": "m"}}}, "m.toml")
    assert str(caught.value).splitlines() == [
        "m.toml: spares.parts.Units: unknown key; did you mean 'units'?",
        "  spares.parts.units: this key is missing; add it, as one of 'm', 'mm'",
    ]


def test_single_brackets_around_an_item_of_a_list():
    with pytest.raises(InputError, match=r"start each item with \[\[parts\]\]"):
        validate(Craft, parse('[parts]\nunits = "m"'), "m.toml")


def test_paths_from_other_systems(tmp_path):
    stored = tmp_path / "Meshes" / unicodedata.normalize("NFD", "Büs.OBJ")
    stored.parent.mkdir()
    stored.touch()
    for name in (r"meshes\büs.obj", r".\Meshes\..\Meshes\Büs.OBJ", str(stored)):
        assert resolve_path(tmp_path, name).samefile(stored)
    assert resolve_path(tmp_path, r"gone\a.obj") == tmp_path / "gone" / "a.obj"
