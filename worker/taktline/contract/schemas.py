"""The JSON Schemas of the messages, generated from the models. `make schemas` writes them."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from taktline.contract.models.request import RequestFields
from taktline.contract.models.result import SCHEDULE_STATUSES, Result


class _Generator(GenerateJsonSchema):
    """Leaves out what only restates the Python: titles made from field names, and None as a default."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        if schema.get("default") is None:
            return self.generate_inner(schema["schema"])
        return super().default_schema(schema)

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        # The keyword "discriminator" is OpenAPI's, and AsyncAPI gives it another shape.
        return {"oneOf": super().tagged_union_schema(schema)["oneOf"]}

    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        return value


def _generate(model: type[BaseModel]) -> dict[str, Any]:
    schema = model.model_json_schema(schema_generator=_Generator)
    return {"$schema": _Generator.schema_dialect, "title": schema["title"], "description": ""} | schema


def request_schema() -> dict[str, Any]:
    schema = _generate(RequestFields)
    for part in (schema, *schema["$defs"].values()):
        if "kind" in part["properties"]:
            # In Python a rule's class says its kind; JSON has to.
            del part["properties"]["kind"]["default"]
            part["required"] = ["kind", *part.get("required", ())]
        for name, field in part["properties"].items():
            if name not in part.get("required", ()):
                _allow_null(field)
    _allow_null(schema["$defs"]["Line"]["properties"]["set_for"]["items"])
    return schema


def _allow_null(field: dict[str, Any]) -> None:
    if "$ref" in field:
        field["anyOf"] = [{"$ref": field.pop("$ref")}, {"type": "null"}]
        return
    field["type"] = [*field["type"], "null"] if isinstance(field["type"], list) else [field["type"], "null"]
    if "const" in field:
        field["enum"] = [field.pop("const")]
    if "enum" in field:
        field["enum"] = [*field["enum"], None]


def result_schema() -> dict[str, Any]:
    schedule = ["makespan", "end_time", "lower_bound", "gap", "baseline_makespan", "sequence", "stations", "solver"]
    schema = _generate(Result)
    schema["required"].insert(0, "schema_version")
    schema["$defs"]["Fault"]["required"].insert(1, "path")
    return schema | {
        "if": {"properties": {"status": {"enum": list(SCHEDULE_STATUSES)}}},
        "then": {"required": schedule},
    }


def schema_files() -> dict[str, str]:
    """The text of each published schema, by file name."""
    schemas = {"request.schema.json": request_schema(), "result.schema.json": result_schema()}
    return {name: json.dumps(schema, indent=2) + "\n" for name, schema in schemas.items()}


def write_schemas(folder: str) -> None:
    for name, text in schema_files().items():
        Path(folder, name).write_text(text, encoding="utf-8")
