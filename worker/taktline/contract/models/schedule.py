"""The parts of a result that make up its schedule."""

from typing import Annotated

from pydantic import BaseModel, Field, GetPydanticSchema, WithJsonSchema
from pydantic_core import core_schema

from taktline.contract.limits import MAX_LAUNCHES_SHOWN
from taktline.contract.models.rules import Priority

# Kept as the very int or float it was given as, so that whole times print whole.
Number = Annotated[
    int | float,
    GetPydanticSchema(
        lambda number, handler: core_schema.json_or_python_schema(
            json_schema=handler(number),
            python_schema=core_schema.is_instance_schema((int, float), cls_repr="number"),
            serialization=core_schema.simple_ser_schema("any"),
        ),
        lambda _schema, _handler: {"type": "number", "minimum": 0},
    ),
]

_START_AT = "`start` in ISO 8601 with the offset; present with a calendar. At the edge of a pause, it is after it."
_END_AT = "`end` in ISO 8601 with the offset; present with a calendar. At the edge of a pause, it is before it."


class Cycle(BaseModel):
    """The time between two moves of the conveyor."""

    start: Number = Field(description="When the stations begin.")
    end: Number = Field(description="When the slowest station finishes.")
    bottleneck: int = Field(ge=1, description="The number of the first station that takes the whole cycle.")
    start_at: str | None = Field(default=None, description=_START_AT)
    end_at: str | None = Field(default=None, description=_END_AT)


class Unit(BaseModel):
    """One unit's way down the line. Each list has an entry for each station that it is worked at."""

    product: str = Field(description="The id of its product.")
    order: str | None = Field(default=None, description="The id of its order; present where the request has orders.")
    cycle: int | None = Field(default=None, ge=1, description="The first cycle that works on it, counted from 1.")
    first_station: int = Field(ge=1, description="The station of the lists' first entry: 1 for a launch.")
    starts: list[Number] = Field(description="When each operation starts, after any changeover.")
    ends: list[Number] = Field(description="When each operation ends.")
    changeovers: list[Number] | None = Field(
        default=None, description="The changeover before each operation; present where the line has changeovers."
    )
    tardiness: Number | None = Field(default=None, description="How late it is; present where it has a `due`.")
    start_at: str | None = Field(default=None, description="Its first start as a date; present with a calendar.")
    end_at: str | None = Field(default=None, description="Its last end as a date; present with a calendar.")


class OrderResult(BaseModel):
    """When one order is built."""

    id: str = Field(description="The order's id.")
    product: str = Field(description="The id of its product.")
    quantity: int = Field(ge=1, description="Its units in this plan, those on the line included.")
    start: Number = Field(description="The first start of its units.")
    end: Number = Field(description="The last end of its units.")
    tardiness: Number | None = Field(
        default=None, description="The sum of its units' tardiness, unweighted; present where it has a `due`."
    )
    late_units: int | None = Field(default=None, ge=0, description="Its units that are late; present with a `due`.")
    due: Annotated[Number, WithJsonSchema({"type": "number"})] | None = Field(
        default=None, description="Its `due` on the clock, which may be below 0."
    )
    due_at: str | None = Field(
        default=None,
        description="Its `due` in ISO 8601, where that was a date: with the offset, or alone for a day's end.",
    )
    start_at: str | None = Field(default=None, description=_START_AT)
    end_at: str | None = Field(default=None, description=_END_AT)


class RuleResult(BaseModel):
    """How well the sequence keeps one rule."""

    id: str | None = Field(default=None, description="The rule's id, if it has one.")
    kind: str = Field(description="The rule's kind.")
    priority: Priority = Field(description="The rule's priority.")
    weight: int = Field(default=1, ge=1, description="The rule's weight.")
    description: str | None = Field(default=None, description="What the rule asks for, in words that may change.")
    violations: int = Field(ge=0, description="How often the sequence breaks it, unweighted.")
    baseline_violations: int = Field(ge=0, description="How often the baseline does.")
    least_violations: int | None = Field(
        default=None, ge=1, description="No sequence has fewer; present where a count shows that it cannot be kept."
    )
    launches: list[int] = Field(
        max_length=MAX_LAUNCHES_SHOWN,
        description="The first launches at which it is broken, as places in `sequence` counted from 1.",
    )


class Station(BaseModel):
    """One station's load."""

    name: str = Field(description="Its name.")
    busy: Number = Field(description="The time it works.")
    utilization: Number = Field(description="`busy` as a share of the makespan.")
    bottleneck_cycles: int = Field(ge=0, description="The cycles in which it is the bottleneck.")
