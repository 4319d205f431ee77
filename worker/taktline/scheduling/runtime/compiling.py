"""How kernels are compiled, and where the machine code is kept."""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config, event

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It cannot allocate arrays, and so counts no references in its loops."""
    with caching(function) as cache:
        return cast(Function, numba.njit(cache=cache, **OPTIONS)(function))


@contextmanager
def caching(function: Callable[..., Any]) -> Iterator[bool]:
    """Point Numba at the function's cache folder, and say whether there is one."""
    folder = cache_folder(function.__module__)
    # Numba reads this global as it decorates; the host program's own kernels keep their folder.
    settings = vars(config)
    theirs, settings["CACHE_DIR"] = settings["CACHE_DIR"], str(folder or "")
    try:
        yield folder is not None
    finally:
        settings["CACHE_DIR"] = theirs


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options: dict[str, Any] = OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


@functools.cache
def cache_folder(module: str) -> Path | None:
    """The first usable folder, named after a module and all it imports: Numba misses edits in a callee's file."""
    digest, modules = hashlib.sha256(), [module]
    for name in modules:
        digest.update(_source_of(name))
        modules += [found for found in _imports_of(name) if found not in modules]
    user = os.getuid() if hasattr(os, "getuid") else None
    for root in _cache_roots(user):
        folder = root / f"kernels-{digest.hexdigest()[:16]}"
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache is code, so a folder that another user planted in a shared place is not trusted.
            if user is not None and root.parent.stat().st_mode & 0o002 and root.stat().st_uid not in (0, user):
                continue
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


@functools.cache
def _source_of(module: str) -> bytes:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file).read_bytes() if file else b""


@functools.cache
def _imports_of(module: str) -> list[str]:
    """Kernels are always imported by name, at the top of a file."""
    return list(dict.fromkeys(re.findall(r"^from (taktline\.[\w.]+) import", _source_of(module).decode(), re.M)))


def _cache_roots(user: int | None) -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home.is_absolute():
        yield home / "taktline"
    try:
        yield Path(tempfile.gettempdir()) / f"taktline-kernels-{user}"
    except FileNotFoundError:
        return


class _FirstCompile(event.Listener):
    def __init__(self, callback: Callable[[], None] | None) -> None:
        self._callback = callback

    def on_start(self, _: event.Event) -> None:
        callback, self._callback = self._callback, None
        if callback:
            callback()

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announcing(on_compile: Callable[[], None] | None) -> Iterator[None]:
    """Call `on_compile` once if a kernel inside the block is not in the cache."""
    with event.install_listener("numba:compile", _FirstCompile(on_compile)):
        yield
