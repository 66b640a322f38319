"""What the client keeps on the service: uploads, jobs and tables."""

import json
import os
import time
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote, urlencode

from raypress.client import bodies
from raypress.client.cache import Cache
from raypress.client.transport import ServiceError, Transport
from raypress.errors import InputError, warn
from raypress.formats.model_file import model_path
from raypress.formats.table_file import parse_table
from raypress.formats.text import read_bytes
from raypress.models.tracing import Progress
from raypress.operations.accelerations import SampleTrajectory
from raypress.operations.inputs import File
from raypress.tables.table import Table

# Choices: a short job is seen to end at once, and a long one costs the server little.
_FIRST_POLL_S, _SLOWEST_POLL_S = 0.05, 2.0
_JOBS = ("tables", "computations", "temperatures")


class Session:
    """The part of `Client` that manages what is stored."""

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        key: str | None = None,
        cache_dir: File | None = None,
        timeout_s: float = 120.0,
        retries: int = 5,
    ) -> None:
        key = os.environ.get("RAYPRESS_API_KEY", "").partition(",")[0] if key is None else key
        self._transport = Transport(url, key.strip(), timeout_s, retries)
        if cache_dir is None:
            cache_dir = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "raypress")
        self._cache = Cache(Path(cache_dir))
        self._collections: dict[str, str] = {}  # where each id has been seen

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection, as the end of a `with` block does. Jobs go on."""
        self._transport.close()

    def build(self, model: File, *, progress: Progress | None = None, **settings: Any) -> Table:
        """`upload`, `submit`, `wait` and `fetch` in one.

        Parameters
        ----------
        model : str or path
            A model file, or "example:NAME".
        progress : callable, optional
            Gets the share that is done, from 0 to 1.
        **settings : dict
            Those of `submit`.

        Returns
        -------
        Table
            It is evaluated in this process.
        """
        table_id = self.submit(self.upload(model), **settings)
        self.wait(table_id, progress=progress)
        return self.fetch(table_id)

    def upload(self, model: File) -> str:
        """Send a model, with the meshes and other files that it names.

        Parameters
        ----------
        model : str or path
            A model file, or "example:NAME".

        Returns
        -------
        str
            The model's id, which is the same for the same contents.
        """
        if not isinstance(model, str | os.PathLike):
            raise InputError('only the file of a model can be sent; give its path, or "example:NAME"')
        return self._upload("models", bodies.model_form(model_path(model)))

    def upload_environment(self, environment: File | Mapping[str, Any]) -> str:
        """Send an environment, with the meshes, maps and other files that it names.

        Parameters
        ----------
        environment : str, path or mapping
            What `raypress.load_environment` takes: a TOML or JSON file, or its keys. It may name a `stored` file
            that is yet to be written, for which `temperatures_ids` must then stand in.

        Returns
        -------
        str
            The environment's id, which is the same for the same contents.
        """
        return self._upload("environments", bodies.environment_files(environment)[1])

    def upload_trajectory(
        self,
        files: File | Iterable[File],
        *,
        spacecraft: str | int | None = None,
        frames: Mapping[str, str] | None = None,
        start: str | datetime | None = None,
        stop: str | datetime | None = None,
        step_s: float | None = None,
        skip_gaps: bool = False,
    ) -> dict[str, Any]:
        """Send a trajectory, to use in place of states. The service reads it as `raypress.read_trajectory` does.

        Parameters
        ----------
        files : str, path, or a list of them
            CCSDS OEM and AEM files, SPICE kernels or folders. A meta-kernel's kernels are sent with it.
        spacecraft : str or int, optional
            Its name or NAIF code, if the files have several.
        frames : mapping of str to str, optional
            The name of the frame of "spacecraft", of a body or of a joint.
        start, stop : str or datetime, optional
            UTC, unless the text names a scale. By default, the span of both orbit and attitude.
        step_s : float, optional
            Seconds between states. By default an OEM's own rows, or else 60.
        skip_gaps : bool
            Leaves out, with a warning, the times that a file does not cover.

        Returns
        -------
        dict
            `trajectory_id` and these options, to pass as `states`. Change an option in it to sample the same
            upload anew.
        """
        sampling = SampleTrajectory.of(
            spacecraft=spacecraft,
            frames=frames or {},
            start=start,
            stop=stop,
            step_s=step_s,
            skip_gaps=skip_gaps,
        )
        return {
            "trajectory_id": self._upload("trajectories", bodies.trajectory_form(files)),
            **dict(sampling),
        }

    def submit(self, model_id: str, **settings: Any) -> str:
        """Queue the build of a table.

        Parameters
        ----------
        model_id : str
            From `upload`.
        **settings : dict
            `tolerance`, `degree`, `joints_deg`, `bounces`, `sensitivities`, `follow_laws`, `as_sum` and `seed`, as
            in `raypress.build_table`.

        Returns
        -------
        str
            The table's id. The same model and settings get the same one, and are built once.
        """
        return self._submitted(self._queue("/v1/tables", "tables", {"model_id": model_id, **settings}))

    def submit_import(self, path: File, *, mass_kg: float | None = None) -> str:
        """Queue the import of another tool's table. `wait` and `fetch` then give that of `raypress.import_table`.

        Parameters
        ----------
        path : str or path
            A GMAT SPAD file, a Basilisk look-up table or a pyRTX table.
        mass_kg : float, optional
            The spacecraft's mass in kg, which none of these formats has.

        Returns
        -------
        str
            The table's id.
        """
        form = [("file", (Path(path).name, read_bytes(Path(path))))]
        query = {} if mass_kg is None else {"mass_kg": mass_kg}
        return self._submitted(self._transport.json("POST", "/v1/tables/import", files=form, params=query))

    def status(self, table_id: str) -> dict[str, Any]:
        """Ask how a job is getting on.

        Parameters
        ----------
        table_id : str
            The id of a table, or of any other job.

        Returns
        -------
        dict
            `status`, `progress` from 0 to 1 and, once it is done, a `summary`.
        """
        return self._find(table_id, _JOBS)[1]

    def wait(
        self, table_id: str, *, progress: Progress | None = None, timeout_s: float | None = None
    ) -> dict[str, Any]:
        """Wait until a job is done, and give its warnings. One that failed raises `ServiceError`.

        Parameters
        ----------
        table_id : str
            The id of a table, or of any other job.
        progress : callable, optional
            Gets the share that is done, from 0 to 1.
        timeout_s : float, optional
            Seconds until a `TimeoutError`, after which the job goes on.

        Returns
        -------
        dict
            The job, as from `status`.
        """
        started_s, pause_s = time.monotonic(), _FIRST_POLL_S
        while True:
            job = self.status(table_id)
            if job["status"] in ("failed", "cancelled"):
                what = job.get("operation", "build")
                raise ServiceError(
                    f"the job for the {what} of {job['name']!r} has ended: {job.get('error') or job['status']}"
                )
            if progress is not None:
                progress(job["progress"])
            if job["status"] == "done":
                return told(job)
            left_s = pause_s if timeout_s is None else started_s + timeout_s - time.monotonic()
            if left_s <= 0:
                raise TimeoutError(
                    f"the job {table_id} is still {job['status']} after {timeout_s:g} s; wait again"
                )
            time.sleep(min(pause_s, left_s))
            pause_s = min(1.5 * pause_s, _SLOWEST_POLL_S)

    def cancel(self, table_id: str) -> None:
        """Stop a job that has not ended.

        Parameters
        ----------
        table_id : str
            The id of a table, or of any other job.
        """
        self._transport.send("POST", self._find(table_id, _JOBS)[0] + "/cancel")

    def fetch(self, table_id: str) -> Table:
        """Download a finished table.

        Parameters
        ----------
        table_id : str
            From `submit` or `submit_import`.

        Returns
        -------
        Table
            It is evaluated in this process.
        """
        return parse_table(self._download(table_id, {}), self._transport.url + _path("tables", table_id))

    def export(
        self,
        table_id: str,
        name: str,
        *,
        band: str | None = None,
        joints_deg: Mapping[str, float] | None = None,
        step_deg: float | None = None,
        base_frame: str | None = None,
    ) -> bytes:
        """Download a finished table in another format, as from `raypress.export_bytes`.

        Parameters
        ----------
        table_id : str
            From `submit` or `submit_import`.
        name : {"spad", "basilisk", "pyrtx", "csv", "json", "binary"}
            The format.
        band : {"visible", "infrared", "sunlight"}, optional
            By default, visible.
        joints_deg : mapping of str to float, optional
            Joints to hold, by name, each at an angle in degrees.
        step_deg : float, optional
            The spacing of the directions in degrees; usually 2.
        base_frame : str, optional
            For pyrtx: the SPICE name of the body frame.

        Returns
        -------
        bytes
            The contents of the file.
        """
        joints = [f"{joint}={angle_deg}" for joint, angle_deg in (joints_deg or {}).items()]
        query = {
            "format": name,
            "band": band,
            "joint": joints,
            "step_deg": step_deg,
            "base_frame": base_frame,
        }
        return self._download(table_id, {key: value for key, value in query.items() if value is not None})

    def _upload(self, collection: str, form: bodies.Multipart) -> str:
        id = told(self._transport.json("POST", f"/v1/{collection}", files=form))["id"]
        self._collections[id] = collection
        return id

    def _queue(self, path: str, collection: str, body: Mapping[str, Any]) -> dict[str, Any]:
        headers = {"Content-Type": "application/json", "Prefer": "respond-async"}
        job = self._transport.json("POST", path, content=bodies.as_json(body), headers=headers)
        self._collections[job["id"]] = collection
        return job

    def _submitted(self, job: dict[str, Any]) -> str:
        """Its id, after the warnings that `wait` will not give, such as that an older raypress built it."""
        if job.get("warnings"):
            kept = self.status(job["id"]).get("warnings", ())
            told({"warnings": [message for message in job["warnings"] if message not in kept]})
        return job["id"]

    def _find(self, id: str, collections: tuple[str, ...]) -> tuple[str, dict[str, Any]]:
        """The address and the record of an id, which does not tell its own kind."""
        missing = []
        for collection in sorted(collections, key=lambda each: each != self._collections.get(id)):
            try:
                record = self._transport.json("GET", _path(collection, id))
            except ServiceError as error:
                if error.status != 404:
                    raise
                missing.append(error)
            else:
                self._collections[id] = collection
                return _path(collection, id), record
        raise missing[0]

    def _download(self, table_id: str, query: Mapping[str, Any]) -> bytes:
        path = _path("tables", table_id) + "/file" + (f"?{urlencode(query, doseq=True)}" if query else "")
        kept = self._cache.get(self._transport.url + path)
        response = self._transport.send("GET", path, headers={"If-None-Match": kept[0]} if kept else {})
        if kept and response.status_code == 304:
            return kept[1]
        told({"warnings": json.loads(response.headers.get("Raypress-Warnings", "[]"))})
        if tag := response.headers.get("ETag"):
            self._cache.put(self._transport.url + path, tag, response.content)
        return response.content


def _path(collection: str, id: str) -> str:
    return f"/v1/{collection}/{quote(id, safe='')}"


def told(reply: dict[str, Any]) -> dict[str, Any]:
    """The reply, after its warnings have been given."""
    for message in reply.get("warnings", ()):
        warn(message)
    return reply
