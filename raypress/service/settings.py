"""How a server is set up."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from raypress.service.limits import Limits

KEY_VARIABLES = WRITE_KEYS, READ_KEYS = "RAYPRESS_API_KEY", "RAYPRESS_READ_KEY"


def keys_in(variable: str) -> tuple[str, ...]:
    return tuple(key.strip() for key in os.environ.get(variable, "").split(",") if key.strip())


@dataclass(frozen=True)
class ServerSettings:
    data_dir: Path
    write_keys: tuple[str, ...] = field(default=(), repr=False)
    read_keys: tuple[str, ...] = field(default=(), repr=False)
    allowed_hosts: tuple[str, ...] = ()
    limits: Limits = field(default_factory=Limits)
    workers: int = 1
    backend: str = "auto"
    threads: int | None = None
    scheduler: str | None = None
