"""The result: a schedule, or why there is none."""

import json
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, GetPydanticSchema, WithJsonSchema
from pydantic_core import core_schema

from taktline.contract.limits import MAX_FAULTS, MAX_LAUNCHES_SHOWN
from taktline.contract.models.request import Algorithm, RequestFields, TimeUnit
from taktline.contract.models.rules import PRIORITIES, Priority
from taktline.contract.numbers import FLOAT_EXACT_BELOW, exact_float
from taktline.contract.writing import write_json

Status = Literal["optimal", "feasible", "rules_broken", "rejected", "failed", "cancelled"]
STATUSES: tuple[Status, ...] = get_args(Status)
SCHEDULE_STATUSES: tuple[Status, ...] = ("optimal", "feasible", "rules_broken")
StoppedBy = Literal["proof", "done", "time_limit", "work_limit", "gap_tolerance", "cancel"]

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


class Fault(BaseModel):
    """One reason why there is no schedule, or as a warning one thing that is legal but probably not meant."""

    code: str = Field(description="The kind of fault, for programs.", examples=["unknown_field"])
    path: str = Field(
        default="",
        description="Its place in the request as a JSON Pointer; empty for the whole request.",
        examples=["/products/3/times/1"],
    )
    message: str = Field(description="What is wrong, for people.")

    def __str__(self) -> str:
        return f"{self.path}: {self.message}" if self.path else self.message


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
    due_at: str | None = Field(default=None, description="Its `due` as it was written, where that was a date.")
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


class SolverInfo(BaseModel):
    """How the schedule was found."""

    algorithm: Algorithm = Field(description="The algorithm that ran.")
    bound: str = Field(description="The method that gave `lower_bound`.")
    stopped_by: StoppedBy = Field(description="What ended the solve.")
    seconds: Number = Field(description="How long the solve took.")
    version: str = Field(description="The version of taktline.")


_EXAMPLES: list[Any] = [
    {
        "schema_version": 1,
        "request_id": "two-bikes",
        "status": "optimal",
        "makespan": 13,
        "end_time": 13,
        "lower_bound": 13,
        "gap": 0,
        "baseline_makespan": 16,
        "sequence": ["Cargo", "City"],
        "stations": [
            {"name": "Frame", "busy": 9, "utilization": 0.692308, "bottleneck_cycles": 2},
            {"name": "Drive", "busy": 10, "utilization": 0.769231, "bottleneck_cycles": 1},
        ],
        "solver": {"algorithm": "auto", "bound": "zak", "stopped_by": "proof", "seconds": 0.001, "version": "0.1.0"},
    },
    {
        "schema_version": 1,
        "request_id": "late-shift",
        "status": "rejected",
        "errors": [{"code": "missing_field", "path": "/products", "message": 'the field "products" is required'}],
    },
]


class Result(BaseModel):
    """The answer to one request. Later versions may add fields, so a reader should ignore those it does not know."""

    model_config = ConfigDict(json_schema_extra={"examples": _EXAMPLES})

    schema_version: Literal[1] = Field(default=1, description="The version of this format.")
    request_id: str = Field(description="The request's id, or the one that stood in for it.")
    line_id: str | None = Field(default=None, description="The request's `line.id`.")
    time_unit: TimeUnit | None = Field(default=None, description="As in the request.")
    status: Annotated[Status | str, WithJsonSchema({"type": "string", "enum": list(STATUSES)})] = Field(
        description="`optimal` (proven), `feasible` and `rules_broken` (it breaks a hard rule) come with a schedule. "
        "`rejected`: the request is at fault. `failed`: the service is. `cancelled`: stopped before it had a schedule."
    )
    makespan: Number | None = Field(default=None, description="From `start_time` to the end of the last cycle.")
    end_time: Number | None = Field(default=None, description="`start_time` + `makespan`.")
    end_at: str | None = Field(default=None, description="`end_time` in ISO 8601; present with a calendar.")
    lower_bound: Number | None = Field(
        default=None,
        description="No allowed sequence that is no worse than this one in rules and tardiness has a smaller makespan.",
    )
    gap: Number | None = Field(
        default=None, description="(`makespan` - `lower_bound`) / `makespan`; 0 where the makespan is 0."
    )
    baseline_makespan: Number | None = Field(default=None, description="The makespan of the planner's own sequence.")
    total_tardiness: Number | None = Field(
        default=None, description="The sum of the units' tardiness; present where anything has a `due`."
    )
    baseline_tardiness: Number | None = Field(default=None, description="The baseline's `total_tardiness`.")
    weighted_tardiness: Number | None = Field(
        default=None, description="The sum of each unit's tardiness times its weight; present where weights are given."
    )
    baseline_weighted_tardiness: Number | None = Field(default=None, description="The baseline's `weighted_tardiness`.")
    rules: list[RuleResult] | None = Field(
        default=None, description="One entry for each rule of the request, in order."
    )
    launched: int | None = Field(default=None, ge=1, description="The request's `launched`, unless that is 0.")
    sequence: list[str] | None = Field(
        default=None, description="For each launch in turn the id of its order, or without orders of its product."
    )
    orders: list[OrderResult] | None = Field(
        default=None, description="The request's orders that have units, as listed there; in a summary too."
    )
    cycles: list[Cycle] | None = Field(default=None, description="Every cycle in turn; absent in a summary.")
    units: list[Unit] | None = Field(
        default=None, description="The on-line units, furthest first, then the launches; absent in a summary."
    )
    stations: list[Station] | None = Field(default=None, description="The stations in conveyor order.")
    solver: SolverInfo | None = Field(default=None, description="The method, and why it stopped.")
    errors: list[Fault] | None = Field(default=None, max_length=MAX_FAULTS, description="Why there is no schedule.")
    warnings: list[Fault] | None = Field(
        default=None, max_length=MAX_FAULTS, description="What is legal in the request, but probably not meant."
    )
    metadata: dict[str, Any] | None = Field(default=None, description="The request's `metadata`, untouched.")

    @property
    def has_schedule(self) -> bool:
        """Whether there is a schedule, be it one that breaks hard rules or has a status of a later version."""
        return self.status in SCHEDULE_STATUSES if self.status in STATUSES else self.sequence is not None

    @property
    def violations(self) -> dict[Priority, int] | None:
        """The rules' weighted violations for `hard`, `high` and `low`; None without rules."""
        if self.rules is None:
            return None
        return {
            priority: sum(rule.weight * rule.violations for rule in self.rules if rule.priority == priority)
            for priority in PRIORITIES
        }

    @classmethod
    def without_schedule(
        cls, status: Status, request_id: str, errors: Iterable[Fault], request: RequestFields | None = None
    ) -> Self:
        """A `rejected`, `failed` or `cancelled` result, which echoes the labels of `request`."""
        result = cls(status=status, request_id=request_id, errors=list(errors)[:MAX_FAULTS] or None)
        if request is not None:
            result.line_id, result.time_unit, result.metadata = request.line.id, request.time_unit, request.metadata
        return result

    def to_json(self) -> str:
        """Compact JSON without the absent fields. Times are exact and `metadata` is as it was written."""
        if self._outgrows_floats():
            return write_json(_present_fields(self))
        text = self.model_dump_json(exclude_none=True, exclude={"metadata"})
        return text if self.metadata is None else f'{text[:-1]},"metadata":{write_json(self.metadata)}}}'

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read what `to_json` wrote. Raises ValueError for anything else."""
        result = cls.model_validate(json.loads(text))
        if result._outgrows_floats() or holds_float(result.metadata):
            del result  # A large one should not be in memory twice.
            return cls.model_validate(json.loads(text, parse_float=exact_float))
        return result

    def _outgrows_floats(self) -> bool:
        # A long late plan has a huge total, which as a whole number is exact anyway.
        totals = (
            self.total_tardiness,
            self.baseline_tardiness,
            self.weighted_tardiness,
            self.baseline_weighted_tardiness,
        )
        times = [self.end_time, self.makespan, self.baseline_makespan]
        times += [total for total in totals if not isinstance(total, int)]
        times += [order.tardiness for order in self.orders or () if not isinstance(order.tardiness, int)]
        times += [order.due for order in self.orders or () if not isinstance(order.due, int)]
        return any(time is not None and abs(time) >= FLOAT_EXACT_BELOW for time in times)


def holds_float(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(holds_float, value.values()))
    return any(map(holds_float, value)) if isinstance(value, list) else isinstance(value, float)


def _present_fields(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return {name: _present_fields(field) for name, field in value if field is not None}
    if isinstance(value, list) and value and isinstance(value[0], BaseModel):
        return [_present_fields(item) for item in value]
    return value
