from typing import Annotated, Any

import typer

from raypress.cli.options import Json
from raypress.cli.output import note, print_report
from raypress.errors import BackendError, InputError

_EXAMPLE = "example:rosetta"


def backends(
    model: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help=f"The model for --check. By default, {_EXAMPLE}.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Time the back ends on a model, and compare their results.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show which back ends can run here, and which one auto takes."""
    import raypress
    from raypress.raytrace.backends import choose_backend, open_backend

    if model is not None and not check:
        raise InputError(f"a model is only used by --check; run raypress backends --check {model}")
    loaded = raypress.load_model(model or _EXAMPLE) if check else None
    report: dict[str, Any] = {}
    for name in ("embree", "cuda"):
        try:
            report[name] = {"available": True, "description": open_backend(name).description}
        except BackendError as error:
            report[name] = {"available": False, "reason": str(error)}
    usable = [name for name, state in report.items() if state["available"]]
    if usable:
        choice = choose_backend()
        report |= {"auto": choice.backend.name, "why": choice.reason}
    if loaded is not None:
        from raypress.models.backend_check import compare_backends

        report["check"] = compare_backends(loaded, usable)
    print_report(report, as_json)
    if check and report["check"]["agree"] is None:
        note("Nothing was compared: that takes both back ends.")
    elif check and not report["check"]["agree"]:
        note("error: the back ends disagree; use --backend embree, and report this output")
        raise typer.Exit(1)
