"""Settings, read from `TAKTLINE_*` environment variables."""

import difflib
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from taktline.errors import TaktlineError

PREFIX = "TAKTLINE_"
_DEFAULT_METRICS_PORT = 9810
# What Kubernetes puts in NAME_PORT for each Service called NAME.
_SERVICE_LINK = re.compile(r"(tcp|udp|sctp)://\S+")


class SettingsError(TaktlineError):
    """A setting has a value that cannot be used."""


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")) / "taktline"


class QueueSettings(BaseSettings):
    """Where the queue is: all that a producer reads, so that a worker's settings cannot get in its way.

    Each field is the variable of the same name in capitals, after `TAKTLINE_`. Empty means unset.
    """

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True, allow_inf_nan=False
    )

    redis_url: SecretStr | None = Field(None, description="The server to use. Unset: the embedded one.")
    redis_password_file: Path | None = Field(None, description="A file with the password, in place of the URL's.")
    require_redis_url: bool = Field(False, description="Refuse to fall back on the embedded server.")
    data_dir: Path = Field(default_factory=_default_data_dir, description="Where the embedded server keeps its data.")
    namespace: str = Field(
        "taktline", pattern=r"^[A-Za-z0-9_.:{}-]{1,100}$", description="Starts every key and names the Celery queue."
    )
    celery_global_keyprefix: str = Field("", description="The `global_keyprefix` of the Celery producers' broker.")


class Settings(QueueSettings):
    """A worker's settings."""

    concurrency: int | None = Field(None, ge=1, le=1024, description="Solves at a time. Unset: the CPUs allowed.")
    urgent_slots: int = Field(2, ge=0, le=64, description="Further slots, which only urgent requests may use.")
    max_threads: int | None = Field(None, ge=1, description="Caps `options.threads`. Unset: the CPUs allowed.")
    lease_seconds: float = Field(15, ge=0.5, le=3600, description="Silence after which a worker's requests move on.")
    grace_seconds: float = Field(25, ge=0, description="How long running solves may take to finish after SIGTERM.")
    overrun_seconds: float = Field(30, gt=0, description="How far past its `time_limit` a solve is killed.")
    max_attempts: int = Field(3, ge=1, description="Starts of one request before it is answered as `failed`.")
    retention_seconds: float = Field(
        7 * 24 * 3600, ge=1, le=10**10, description="How long results, dead letters and junk are kept."
    )

    celery_result_backend: SecretStr | None = Field(None, description="A URL, or `none`. Unset: the queue's Redis.")
    celery_result_keyprefix: str = Field("", description="The `global_keyprefix` of Celery's result backend.")
    celery_queues: Annotated[frozenset[str], NoDecode] = Field(
        frozenset(), description="The queues to which a link, chain or chord may send its next task."
    )

    metrics_host: str = Field("127.0.0.1", description="The address that serves metrics and health.")
    metrics_port: int = Field(_DEFAULT_METRICS_PORT, ge=0, le=65535, description="Its port. 0 picks a free one.")
    log_format: Literal["console", "json"] | None = Field(None, description="Unset: console on a terminal, else json.")
    log_level: Literal["debug", "info", "warning", "error"] = Field("info", description="The least level logged.")

    @field_validator("log_format", "log_level", mode="before")
    @classmethod
    def _in_any_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word

    @field_validator("celery_queues", mode="before")
    @classmethod
    def _between_commas(cls, names: object) -> object:
        return {name.strip() for name in names.split(",")} - {""} if isinstance(names, str) else names

    @field_validator("metrics_port", mode="before")
    @classmethod
    def _unless_a_service_link(cls, port: object) -> object:
        return _DEFAULT_METRICS_PORT if isinstance(port, str) and _SERVICE_LINK.fullmatch(port) else port


_Kind = TypeVar("_Kind", bound=QueueSettings)


def load_settings(**overrides: Any) -> Settings:
    """Read the environment, with any override that is not None on top. Name every wrong variable."""
    return _load(Settings, overrides)


def load_queue_settings(**overrides: Any) -> QueueSettings:
    """The same, for a program that only uses the queue."""
    return _load(QueueSettings, overrides)


def _load(kind: type[_Kind], overrides: dict[str, Any]) -> _Kind:
    try:
        return kind(**{name: value for name, value in overrides.items() if value is not None})
    except ValidationError as error:
        faults = [f"{PREFIX}{str(fault['loc'][0]).upper()}: {fault['msg']}" for fault in error.errors()]
        raise SettingsError("\n".join(faults)) from None


def misspelt_variables() -> dict[str, str]:
    """Map each variable that looks like a slip to the setting it resembles.

    These are no error: Kubernetes itself adds variables such as `TAKTLINE_SERVICE_HOST`.
    """
    known = [name.upper() for name in Settings.model_fields]
    slips = {}
    for variable in os.environ:
        name = variable.upper().removeprefix(PREFIX)
        if variable.upper().startswith(PREFIX) and name not in known:
            for nearest in difflib.get_close_matches(name, known, n=1, cutoff=0.8):
                slips[variable] = PREFIX + nearest
    return slips
