"""From the bytes of a request to a checked object."""

from typing import Any

import orjson
from pydantic import ValidationError

from raypress.errors import InputError
from raypress.formats.settings import Schema, validate
from raypress.service.limits import Limits
from raypress.service.problems import Problem, over_limit


def parse_body(schema: type[Schema], body: bytes) -> Schema:
    try:
        return schema.model_validate_json(body)
    except ValidationError as error:
        if (first := error.errors(include_input=False)[0])["type"] == "json_invalid":
            reason = first["ctx"]["error"].replace("recursion limit exceeded", "nested too deeply")
            raise Problem(400, f"the request is not valid JSON: {reason}") from None
    try:
        data: Any = orjson.loads(body)
    except orjson.JSONDecodeError as error:
        raise InputError(
            f"request: NaN and infinity are not allowed ({error}); give finite numbers"
        ) from None
    return validate(schema, data, "request")


def check_rows(count: int, what: str, limits: Limits) -> None:
    if count > limits.batch_rows:
        raise over_limit(f"there are {count:,} {what}", "batch_rows", limits.batch_rows, "send them in parts")
