from raypress.cli.options import Json
from raypress.cli.output import print_report


def backends(as_json: Json = False) -> None:
    """Show which back ends can run here, and which one auto takes."""
    from raypress.errors import BackendError
    from raypress.raytrace.backends import BACKENDS, open_backend

    report: dict[str, object] = {}
    for name in BACKENDS[1:]:
        try:
            report[name] = {"available": True, "description": open_backend(name).description}
        except BackendError as error:
            report[name] = {"available": False, "reason": str(error)}
    print_report(report | {"auto": open_backend().name}, as_json)
