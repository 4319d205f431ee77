"""Tables, printed a row at a time."""


def row(*cells):
    print("| " + " | ".join("none" if cell is None else str(cell) for cell in cells) + " |", flush=True)


def header(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    print("|" + "---|" * len(columns))


def size(request):
    units = sum(lot.get("quantity", 1) for lot in request.get("orders") or request["products"])
    return f"{units} × {len(request['products'][0]['times'])}"  # noqa: RUF001


def aims(score, *names):
    return score and " / ".join(str(getattr(score, name)) for name in names)
