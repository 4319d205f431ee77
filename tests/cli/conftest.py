import io
import json
import sys
from typing import NamedTuple

import pytest

from taktline.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def rows(self):
        """The summary below its headline, with each row's lines joined."""
        found = {}
        for line in self.out.splitlines()[1:]:
            found.setdefault(line[:13].strip() or next(reversed(found)), []).append(line[13:].strip())
        return {label: " | ".join(lines) for label, lines in found.items()}


@pytest.fixture
def taktline(monkeypatch, capsys, tmp_path):
    """Runs the command in this process, in an empty folder. `stdin` is bytes, or a request to write as JSON."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)

    def run(*arguments, stdin=b""):
        content = stdin if isinstance(stdin, bytes) else json.dumps(stdin).encode()
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        monkeypatch.setattr(sys, "argv", ["taktline", *map(str, arguments)])
        monkeypatch.setattr(sys, "excepthook", sys.excepthook)  # Typer replaces it.
        with pytest.raises(SystemExit) as ending:
            main()
        return Run(ending.value.code, *capsys.readouterr())

    return run
