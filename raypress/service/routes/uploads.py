"""Models and environments: a settings file with the files that it names."""

import asyncio
import io
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from python_multipart.exceptions import FormParserError
from starlette.exceptions import HTTPException

from raypress.errors import InputError, suggest
from raypress.service.bundles import Bundle
from raypress.service.environments import read_environment
from raypress.service.files import write_hashed
from raypress.service.limits import Limits
from raypress.service.models import read_model
from raypress.service.problems import Problem, over_limit
from raypress.service.routes.common import BYTES, Cursor, Limit, page_of, service_of, view
from raypress.service.schemas import Page, Upload
from raypress.service.store import Kind, Record, now

_MAX_NAME = 1000


@asynccontextmanager
async def received(request: Request, main: str, others: str) -> AsyncIterator[Bundle]:
    """The files of a multipart request, in a scratch folder."""
    service = service_of(request)
    limit = service.limits.upload_files
    too_many = over_limit("there are too many files", "upload_files", limit, "join some of them")
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        raise Problem(415, f"send multipart/form-data, with the file as {main!r}")
    try:
        # A settings file may come as a plain field. Fields are held in memory, so they are few.
        form = await request.form(max_files=limit + 2, max_fields=8, max_part_size=8_000_000)
    except HTTPException as error:
        raise too_many if error.detail.startswith("Too many files") else error from None
    except (FormParserError, UnicodeError) as error:
        raise Problem(400, f"the multipart body is damaged: {error}") from None
    try:
        for field in set(form) - {main, others}:
            raise InputError(f"there is no field {field[:100]!r}; {suggest(field[:100], [main, others])}")
        if len(form.getlist(main)) != 1:
            raise InputError(f"send exactly one file as {main!r}")
        if len(form.getlist(others)) > limit:
            raise too_many
        with service.store.scratch() as scratch:
            files: dict[str, Path] = {}
            bundle = Bundle(main, None, files)
            for field, item in form.multi_items():
                if isinstance(item, str) and field == others:
                    if item:
                        raise InputError(f"send each of {others!r} as a file, with its name")
                    continue
                name = main if isinstance(item, str) else (item.filename or field)[-_MAX_NAME:]
                stream = io.BytesIO(item.encode()) if isinstance(item, str) else item.file
                path = await asyncio.to_thread(write_hashed, stream, scratch, name)
                if field == main:
                    bundle.name, bundle.main = name.replace("\\", "/").rpartition("/")[2][-200:] or main, path
                elif files.setdefault(name, path) != path:
                    raise InputError(f"two different files are named {name!r}; rename one")
            yield bundle
    finally:
        await form.close()


def _router(kind: Kind, others: str, read: Callable[[Bundle, Limits], Any], dependants: str) -> APIRouter:
    router, path = APIRouter(tags=[f"{kind}s"]), f"/v1/{kind}s"
    fields = {kind: BYTES["schema"], others: {"type": "array", "items": BYTES["schema"]}}
    form = {"multipart/form-data": {"schema": {"type": "object", "required": [kind], "properties": fields}}}

    @router.post(
        path,
        name=f"upload_{kind}",
        status_code=201,
        response_model=Upload,
        openapi_extra={"requestBody": {"required": True, "content": form}},
    )
    async def upload(request: Request, response: Response) -> Any:
        """A TOML or JSON file, and the files that it names, matched by name. The same contents get the same id."""
        service = service_of(request)
        async with received(request, kind, others) as bundle:
            found, _, warnings = await service.pool.call(read, bundle, service.limits)
            if (record := service.store.find(kind, found["id"])) is None:
                shown = {
                    "name": found["name"],
                    "created": now(),
                    "summary": found["summary"],
                    "warnings": warnings,
                }
                inputs = {"file_name": bundle.name} | found["inputs"]
                record = Record(
                    found["id"], kind, shown=shown, inputs=inputs, files=bundle.roles(found["used"])
                )
                service.store.save(record)
        response.headers["Location"] = f"{path}/{record.id}"
        # Files that differ only in what does nothing may share an id.
        return view(record) | {"warnings": warnings}

    @router.get(path, name=f"list_{kind}s", response_model=Page[Upload])
    async def list_all(request: Request, limit: Limit = 50, cursor: Cursor = None) -> Any:
        return page_of(request, kind, limit, cursor)

    @router.get(path + "/{id}", name=f"get_{kind}", response_model=Upload)
    async def get(request: Request, id: str) -> Any:
        return view(service_of(request).get(kind, id))

    @router.delete(path + "/{id}", name=f"delete_{kind}", status_code=204)
    async def delete(request: Request, id: str) -> None:
        service = service_of(request)
        if count := service.store.dependants(record := service.get(kind, id)):
            raise Problem(409, f"the {kind} has {dependants} ({count:,}); delete them first")
        service.store.delete(record)

    return router


models = _router("model", "meshes", read_model, "tables")
environments = _router("environment", "files", read_environment, "temperatures")
