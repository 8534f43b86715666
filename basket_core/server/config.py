"""The server's settings. Each field is read from the environment variable BASKETLAB_<FIELD>."""

import os
import re
from pathlib import Path

from pydantic import Field, field_validator

from basket_core.base.records import Record
from basket_core.errors import InputError
from basket_core.intake.limits import MOST_BYTES

PREFIX = "BASKETLAB_"


class ServerConfig(Record):
    address: str = "127.0.0.1"
    port: int = Field(8501, ge=1, le=65535)
    base_path: str = ""  # without a slash at either end
    workers: int | None = Field(None, ge=1, le=1024)  # threads for each heavy job; by default all cores
    jobs: int = Field(1, ge=1, le=64)  # heavy jobs that run at once
    queue: int = Field(8, ge=0, le=1000)  # heavy jobs that may wait
    max_job: float = Field(1e10, gt=0)  # in the units of `simulation.cost`
    max_upload_mb: int = Field(MOST_BYTES >> 20, ge=1, le=MOST_BYTES >> 20)
    session_seconds: int = Field(120, ge=1)  # how long a closed tab's data and jobs wait for it to reconnect
    secrets: Path | None = None  # a TOML file with an [auth] section, which turns sign-in on
    sign_in_hours: float = Field(12, gt=0, le=720)  # how long a sign-in lasts; its cookie lasts 720
    warm_up: bool = True  # compile the sampler at the start, and not for the first user

    @field_validator("base_path")
    @classmethod
    def _plain_path(cls, path: str) -> str:
        if not re.fullmatch(r"(\w[\w.-]*(/|$))*", path.strip("/"), re.ASCII):
            raise ValueError(f'"{path}" is not a URL path. Give one like tools/basketlab.')
        return path.strip("/")

    def url_path(self, route: str) -> str:
        return f"/{self.base_path}/{route}" if self.base_path else f"/{route}"


def server_config() -> ServerConfig:
    given = {name: os.environ.get(PREFIX + name.upper(), "").strip() for name in ServerConfig.model_fields}
    try:
        return ServerConfig.checked({name: value for name, value in given.items() if value})
    except InputError as error:
        raise InputError(re.sub(r"(?m)^\w+", lambda name: PREFIX + name[0].upper(), str(error))) from None
