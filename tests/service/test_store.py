import io
import sqlite3
from contextlib import closing

import pytest

from raypress.errors import InputError
from raypress.service.files import identifier, write_hashed
from raypress.service.store import SCHEMA_VERSION, Record, Store


def holding(store, id, data):
    with store.scratch() as scratch:
        store.save(
            record := Record(id, "model", files={"a": write_hashed(io.BytesIO(data), scratch, "A.Obj")})
        )
    return record


def test_a_file_lasts_as_long_as_a_record_holds_it(tmp_path):
    with closing(Store(tmp_path)) as store:
        first, second = holding(store, "1", b"abc"), holding(store, "2", b"abc")
        # SHA-256 of "abc", from FIPS 180-2.
        assert (
            second.files["a"].name == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad.obj"
        )
        store.delete(first)
        assert store.find("model", "2").files["a"].read_bytes() == b"abc"
        store.delete(second)
        assert not second.files["a"].exists()


def test_a_start_sweeps_up_what_a_kill_left(tmp_path):
    with closing(Store(tmp_path)) as store:
        kept = holding(store, "1", b"abc")
    for folder in ("files", "scratch"):
        (tmp_path / folder / "stray").write_text("")
    with closing(Store(tmp_path)) as store:
        assert store.find("model", "1") == kept
        assert list(tmp_path.glob("*/*")) == [kept.files["a"]]


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "files").mkdir()
    (thesis := tmp_path / "files" / "thesis.tex").write_text("")
    with pytest.raises(InputError, match="choose an empty folder"):
        Store(tmp_path)
    assert thesis.exists()


def test_one_server_at_a_time(tmp_path):
    with closing(Store(tmp_path)), pytest.raises(InputError, match="another server"):
        Store(tmp_path)


def test_a_later_version_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "raypress.sqlite")) as database:
        database.execute(f"PRAGMA user_version = {SCHEMA_VERSION + 1}")
    with pytest.raises(InputError, match="upgrade"):
        Store(tmp_path)


def test_ids_never_change():
    # From: printf '["table", {"a": 1, "b": 0.5}]' | sha256sum
    assert identifier("table", {"b": 0.5, "a": 1}) == "9c344db74891cbc5c119ca2fcfeef0a5"
