"""The groups of flags that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from typing import Annotated, Any, Literal

import typer

from taktline.contract import Algorithm

RequestFile = Annotated[
    str,
    typer.Argument(metavar="FILE", help="A JSON request or a table (CSV, Excel, ODS); - for standard input."),
]


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Lets a command take a dataclass of flags as one parameter, where Typer wants a parameter for each flag."""
    parameters = inspect.signature(command).parameters
    groups = {name: each.annotation for name, each in parameters.items() if is_dataclass(each.annotation)}
    flags = {name: inspect.signature(group).parameters for name, group in groups.items()}  # type: ignore[arg-type]

    @wraps(command)
    def run(**values: Any) -> None:
        built = {
            name: parameters[name].annotation(**{flag: values.pop(flag) for flag in flags[name]}) for name in flags
        }
        command(**values, **built)

    flat = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, each in parameters.items()
        for parameter in (flags[name].values() if name in flags else [each])
    ]
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


def _override(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="In place of the request's own values")


TransferTime = Annotated[float | None, _override("One move of the conveyor, in the request's time unit.", "TIME")]


@dataclass(frozen=True)
class Overrides:
    algorithm: Annotated[
        Algorithm | None, _override("auto searches, zak is the heuristic alone, given times the baseline.")
    ] = None
    time_limit: Annotated[float | None, _override("For the whole solve; 5 if the request has none.", "SECONDS")] = None
    threads: Annotated[int | None, _override("Threads to search with.", "N")] = None
    seed: Annotated[int | None, _override("Seeds the search's random choices.", "N")] = None
    transfer_time: TransferTime = None


def _table(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading a table, where it is ambiguous")


@dataclass(frozen=True)
class TableFlags:
    """The fields of `taktline.tables.TableOptions`, as flags."""

    sheet: Annotated[str | None, _table("The workbook's sheet, by name or number.", "NAME")] = None
    encoding: Annotated[str | None, _table("A text file's encoding, such as windows-1251.", "NAME")] = None
    delimiter: Annotated[str | None, _table('What separates the cells: a character, or "tab".', "CHAR")] = None
    decimal: Annotated[Literal["point", "comma"] | None, _table("The decimal mark, where 1.234 could be either.")] = (
        None
    )
    header_row: Annotated[int | None, _table("The row on which the header starts; 0 if there is none.", "N")] = None
    last_row: Annotated[int | None, _table("The table's last row.", "N")] = None
    layout: Annotated[
        Literal["products", "routing", "stations"] | None,
        _table("A row for each product, for each product and station, or for each station."),
    ] = None
    stations: Annotated[
        str | None,
        _table("The stations in line order: columns such as C:G or Frame,Drive; in a routing, their names.", "LIST"),
    ] = None
    column: Annotated[
        list[str] | None,
        _table(
            "What a column holds: product, quantity, family, due, takt, station, step, time, unit or base.",
            "ROLE=COLUMN",
        ),
    ] = None
    ignore: Annotated[list[str] | None, _table("Leave a column out. May be repeated, like --column.", "COLUMN")] = None
    only: Annotated[
        list[str] | None, _table("Read only the rows with one of these values, as in Line=L1,L2.", "COLUMN=VALUES")
    ] = None
    blank_quantity: Annotated[int | None, _table("What an empty quantity means, such as 0 or 1.", "N")] = None
    hidden: Annotated[Literal["keep", "skip"] | None, _table("What to do with hidden and struck-through cells.")] = None
    durations: Annotated[Literal["h:mm", "m:ss"] | None, _table("What a time such as 7:30 means.")] = None
    time_unit: Annotated[Literal["ms", "s", "min", "h"] | None, _table("The unit of the table's times.")] = None
    start: Annotated[
        str | None, _table("When the plan starts, for due dates such as 2027-01-15 14:00.", "DATETIME")
    ] = None
    date_order: Annotated[Literal["dmy", "mdy"] | None, _table("What a date such as 01/02/2027 means.")] = None

    def given(self) -> dict[str, Any]:
        flags = {name: value for name, value in vars(self).items() if value not in (None, [])}
        return {name: tuple(value) if isinstance(value, list) else value for name, value in flags.items()}
