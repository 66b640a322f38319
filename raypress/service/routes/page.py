"""The web page. What it needs beyond the API is under /page, and may change in any release."""

from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from raypress.formats.exports import EXPORTS
from raypress.formats.meshes import METRES_PER_UNIT
from raypress.formats.model_file import EXAMPLE_PREFIX, example_names, model_path
from raypress.models.spacecraft.library import FINISHES
from raypress.service import previews
from raypress.service.bundles import Bundle
from raypress.service.routes.common import BINARY, service_of
from raypress.service.routes.uploads import received

FOLDER = Path(__file__).parents[1] / "page"
_POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

router = APIRouter(include_in_schema=False)


@router.get("/")
async def index() -> Response:
    return FileResponse(FOLDER / "index.html", headers={"Content-Security-Policy": _POLICY})


@router.get("/page/choices")
def choices() -> Any:
    return {
        "units": METRES_PER_UNIT,
        "finishes": FINISHES,
        "exports": {name: export.suffix for name, export in EXPORTS.items()},
        "examples": {name: model_path(EXAMPLE_PREFIX + name).read_text("utf-8") for name in example_names()},
    }


@router.post("/page/mesh")
async def mesh(request: Request) -> Response:
    service = service_of(request)
    async with received(request, "mesh", "others") as bundle:
        reply = await service.pool.call(previews.mesh_preview, bundle, service.limits)
    return Response(reply.data, media_type=BINARY)


@router.get("/page/models/{id}")
async def model(request: Request, id: str) -> Response:
    service = service_of(request)
    reply = await service.pool.call(
        previews.model_preview, Bundle.of(service.get("model", id)), service.limits
    )
    return Response(reply.data, media_type=BINARY)
