"""The flags that settle what a table leaves open. None is needed for a table that is clear."""

from dataclasses import dataclass
from typing import Literal, get_args, get_origin, get_type_hints

from taktline.tables.errors import TableError


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Each field is the flag of the same name. A column is named by its heading or its letter."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal["point", "comma"] | None = None
    header_row: int | None = None
    last_row: int | None = None
    layout: Literal["products", "routing", "stations"] | None = None
    stations: str | None = None
    column: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    only: tuple[str, ...] = ()
    hidden: Literal["keep", "skip"] | None = None
    blank_quantity: int | None = None
    durations: Literal["h:mm", "m:ss"] | None = None
    time_unit: Literal["ms", "s", "min", "h"] | None = None
    start: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None

    def check(self) -> None:
        for name, hint in get_type_hints(TableOptions).items():
            flag, value = f"--{name.replace('_', '-')}", getattr(self, name)
            choices = [choice for part in get_args(hint) if get_origin(part) is Literal for choice in get_args(part)]
            if choices and value is not None and value not in choices:
                raise TableError(f"{flag} takes one of: {', '.join(choices)}.")
            if name == "stations" and value is not None and not value.strip(", "):
                raise TableError(f"{flag} lists nothing.")
            if isinstance(value, int) and value < 0:
                raise TableError(f"{flag} takes a number, 0 or more.")
