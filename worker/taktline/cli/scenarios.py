"""The commands that weigh alternatives: compare and worth."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.cells import cell_len
from rich.text import Text

from taktline.cli.exits import UsageError
from taktline.cli.flags import Overrides, RequestFile, with_flag_groups
from taktline.cli.interrupts import running_the_solver
from taktline.cli.loading import STANDARD_INPUT, load_request, read_file
from taktline.cli.progress import progress_bar
from taktline.cli.summary import print_cautions, print_rows
from taktline.cli.terminal import console, note, print_json, printable
from taktline.contract import Result, write_json
from taktline.contract.writing import write_readable_json
from taktline.reports import PlanView
from taktline.reports.comparison import Changes, Comparison, ComparisonError, Move
from taktline.reports.wording import counted, format_share, format_when
from taktline.tables import TableOptions

if TYPE_CHECKING:
    from taktline.reports.worth import StationWorth, Worth

commands = typer.Typer()

_ORDERS_SHOWN = 8
_AsJson = Annotated[bool, typer.Option("--json", help="Print a JSON list instead.")]


@commands.command()
def compare(
    results: Annotated[list[str], typer.Argument(metavar="RESULT...", help="Two or more, as --json printed them.")],
    json: _AsJson = False,
) -> None:
    """Set scenarios side by side, and say which orders became late or moved against the first."""
    if len(results) < 2:
        raise UsageError("compare takes two results or more")
    if results.count(STANDARD_INPUT) > 1:
        raise UsageError("only one result can come from standard input")
    try:
        comparison = Comparison(results, [_read_result(name) for name in results])
    except ComparisonError as error:
        raise UsageError(str(error)) from None
    if json:
        print_json(write_readable_json(list(comparison.to_dicts())))
        return
    scenarios = range(len(results))
    rows = [[figure.label, *(comparison.text(figure, at) for at in scenarios)] for figure in comparison.figures()]
    _print_table(["", *results], rows)
    for scenario in scenarios[1:]:
        console().print(Text(f"\n{printable(results[scenario])} against {printable(results[0])}", style="bold"))
        if changes := comparison.changes(scenario):
            print_rows(_change_rows(comparison.plans[scenario], changes))
        else:
            print_rows([("Moved", ['not known: both need orders, or neither, and then "detail": "full"'])])


def _read_result(name: str) -> Result:
    try:
        return Result.from_json(read_file(name))
    except (ValueError, RecursionError):
        raise UsageError(f"{name} is not a result; `taktline solve FILE --json > result.json` writes one") from None


def _change_rows(plan: PlanView, changes: Changes) -> Iterator[tuple[str, list[str]]]:
    def some(lines: list[str]) -> list[str]:
        rest = len(lines) - _ORDERS_SHOWN
        return lines[:_ORDERS_SHOWN] + [f"and {rest:,} more (--json lists all)"] * (rest > 0)

    def completion(move: Move) -> str:
        shift = f"{plan.duration(abs(move.shift))} {'later' if move.shift > 0 else 'earlier'}"
        return f"{move.after.id} is complete at {format_when(move.after.end)}, {shift}"

    late = sorted((move.after for move in changes.became_late), key=lambda lot: -(lot.late_by or 0))
    if plan.has_due:
        yield "Became late", some([f"{lot.id} by {plan.duration(lot.late_by or 0)}" for lot in late]) or ["none"]
    yield "Now on time", some([move.after.id for move in changes.no_longer_late])
    later, noun = sum(move.shift > 0 for move in changes.moved), "order" if plan.has_orders else "product"
    count = f"{counted(later, noun)} later, {len(changes.moved) - later:,} earlier"
    yield "Moved", [count, *some([completion(move) for move in changes.moved])] if changes.moved else ["none"]
    yield (
        "Added",
        some([f"{lot.id}, late by {plan.duration(lot.late_by)}" if lot.late_by else lot.id for lot in changes.added]),
    )
    yield "Dropped", some([lot.id for lot in changes.dropped])


@commands.command()
@with_flag_groups
def worth(
    file: RequestFile,
    overrides: Overrides,
    table: TableOptions,
    faster: Annotated[float, typer.Option(metavar="PERCENT", help="By how much a station's times are cut.")] = 10,
    json: _AsJson = False,
) -> None:
    """Say what the plan gains if each station in turn is faster. The time limit is for all stations together."""
    if not 0 < faster < 100:
        raise UsageError(f"--faster takes a percentage above 0 and below 100, not {faster:g}")
    request = load_request(file, overrides, table)
    names, is_logged = request.station_names, not console(stderr=True).is_interactive
    with running_the_solver() as should_stop:
        from taktline.reports.worth import station_worth

        with progress_bar(request.options.time_limit, hint="Ctrl-C: stop here") as bar:

            def on_step(station: int) -> None:
                step = f"station {station} of {len(names)}, {names[station - 1]}" if station else "the line as it is"
                bar.say(step)
                if is_logged:
                    note(f"Solving: {printable(step)}")

            found = station_worth(request, faster, on_step, should_stop)
        if json:
            print_json(write_json([_worth_entry(each) for each in found.stations]))
        else:
            _print_worth(found, faster)
    print_cautions(found.result)
    if found.unsearched:
        note(
            f"There was no time to sequence anew for {counted(found.unsearched, 'station')}, whose saving may be more."
        )


def _worth_entry(each: "StationWorth") -> dict[str, Any]:
    result = each.result
    entry = {"station": each.station, "name": each.name, "makespan": result.makespan, "saving": each.saving}
    aims = {name: getattr(result, name) for name in ("total_tardiness", "weighted_tardiness", "violations", "end_at")}
    return entry | {name: value for name, value in aims.items() if value is not None}


def _print_worth(found: "Worth", percent: float) -> None:
    plan = PlanView(None, found.result)
    makespan = found.result.makespan or 0
    headline = f"With one station {percent:g}% faster, against a makespan of {plan.duration(makespan)}"
    if plan.has_due:
        headline += f" and a tardiness of {plan.duration(found.result.total_tardiness or 0)}"
    console().print(Text(headline, style="bold"), soft_wrap=True)
    rows = [
        [
            f"{each.station} {each.name}" if each.name != f"Station {each.station}" else each.name,
            plan.duration(each.result.makespan or 0),
            f"{plan.duration(each.saving)} ({format_share(each.saving / makespan)})" if each.saving else "none",
            *[plan.duration(each.result.total_tardiness or 0)] * plan.has_due,
        ]
        for each in found.stations
    ]
    _print_table(["Station", "Makespan", "Saving", *["Tardiness"] * plan.has_due], rows)
    best = max(found.stations, key=lambda each: each.saving)
    if best.saving:
        console().print(f"{printable(best.name)} is worth the most.", soft_wrap=True)


def _print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A narrow terminal wraps the lines, where Rich's tables would cut the numbers short."""
    lines, screen = [[printable(cell) for cell in line] for line in (headings, *rows)], console()
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        screen.print(Text("   ".join(cells).rstrip(), style="cyan" if line is lines[0] else ""), soft_wrap=True)
