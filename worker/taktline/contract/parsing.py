"""The one way from anything a producer sends to a `Request`: reading, the schema, the other checks, the models."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain
from os import PathLike
from typing import Any

from pydantic import ValidationError, ValidationInfo, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from taktline.contract.checks import faults_across_fields
from taktline.contract.checks.shape import request_shape
from taktline.contract.collector import collector_paused
from taktline.contract.faults import RequestRejected
from taktline.contract.limits import MAX_UNITS
from taktline.contract.models.fields import CHECKED
from taktline.contract.models.request import RequestFields
from taktline.contract.models.result import Fault
from taktline.contract.numbers import ExactFloat
from taktline.contract.reading import LOT_CLOCKS, LOT_LISTS, read_document


class Request(RequestFields):
    """A plan to sequence on one assembly line.

    It is held to the whole contract as it is built: a bad one raises pydantic's `ValidationError`, with each fault
    at its place. Its parts may be given as models or as dicts. In an optional field, None means absent.
    """

    @model_validator(mode="before")
    @classmethod
    def _held_to_the_contract(cls, fields: Any, info: ValidationInfo) -> Any:
        if info.context is CHECKED:
            return fields
        try:
            return dict(parse_request(fields))
        except RequestRejected as rejection:
            details = [
                InitErrorDetails(
                    type=PydanticCustomError(found.code, "{message}", {"message": found.message}),
                    loc=tuple(found.path.split("/")[1:]),
                    input=None,
                )
                for found in rejection.faults
            ]
            raise ValidationError.from_exception_data("Request", details) from None


RequestSource = bytes | str | PathLike[str] | Mapping[str, Any] | Request


@collector_paused()
def parse_request(source: RequestSource, options: Mapping[str, Any] | None = None) -> Request:
    """A valid request that shares nothing with `source`, or RequestRejected.

    A `Request` is checked anew too, since it may have been changed since it was built. `options` take the place of
    the request's own, but for those that are None.
    """
    document = read_document(source)
    if options and isinstance(document, dict) and isinstance(own := document.get("options"), dict | None):
        given = read_document({"options": options})["options"]
        document["options"] = (own or {}) | {name: value for name, value in given.items() if value is not None}
    if next(faults_across_fields(document), None) is None and request_shape().fits(_for_the_schema(document)):
        # The schema's validator misses two things that the models catch: 1e999 as null, and an overlong integer id.
        with suppress(ValidationError):
            return Request.model_validate(document, context=CHECKED)
    raise RequestRejected(_faults(document), document)


def _faults(document: Any) -> Iterator[Fault]:
    return chain(request_shape().faults(_for_the_schema(document)), faults_across_fields(document))


def _for_the_schema(document: Any) -> Any:
    """The document in the types that Rust takes. The schema says nothing of what is inside `metadata`."""
    if not isinstance(document, dict):
        return document
    view = _plain_clocks(document, ("start_time",))
    for name in LOT_LISTS:
        if isinstance(lots := document.get(name), list) and len(lots) <= MAX_UNITS:
            view = view | {name: [_plain_clocks(lot, LOT_CLOCKS) for lot in lots]}
    return view | {"metadata": {}} if isinstance(document.get("metadata"), dict) else view


def _plain_clocks(fields: Any, names: tuple[str, ...]) -> Any:
    for name in names:
        if type(fields) is dict and type(fields.get(name)) is ExactFloat:
            fields = fields | {name: float(fields[name])}
    return fields
