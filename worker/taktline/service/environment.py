"""The variables of other programs, which the worker's libraries would take for their own."""

import os
import re

# Celery, kombu, billiard and prometheus_client read these, some while they are imported. A worker often shares its
# environment with a Celery or Django application, whose values would redirect it or crash its processes.
_FOREIGN = re.compile(
    r"(CELERY|KOMBU|PROMETHEUS|DJANGO|C|_?MP)_.*|AUTOSCALE_KEEPALIVE|DISABLE_TRACEBACKS|FORKED_BY_MULTIPROCESSING"
    r"|PICKLE_PROTOCOL|REMAP_SIGTERM|TIMER_DEBUG|USE_FAST_LOCALS",
    re.IGNORECASE,
)


def drop_foreign_variables() -> None:
    """Call this before importing the rest of the service."""
    for name in [name for name in os.environ if _FOREIGN.fullmatch(name)]:
        del os.environ[name]
