"""Submits a request as a Celery task, and prints its result. Exits with 1 unless that has a schedule to run.

Usage: TAKTLINE_REDIS_URL=redis://... python submit_celery.py REQUEST.json
It needs celery[redis], and nothing of taktline.
"""

import json
import os
import sys
from pathlib import Path

from celery import Celery

if __name__ == "__main__":
    url = os.environ.get("TAKTLINE_REDIS_URL")
    if len(sys.argv) != 2 or not url:
        sys.exit(__doc__)
    request = json.loads(Path(sys.argv[1]).read_bytes())
    with Celery(broker=url, backend=url) as app:
        task = app.send_task("taktline.solve", [request], queue=os.environ.get("TAKTLINE_NAMESPACE") or "taktline")
        result = task.get(propagate=False)
    if isinstance(result, Exception):
        sys.exit(f"{type(result).__name__}: {result}")
    print(json.dumps(result))
    sys.exit(0 if result["status"] in ("optimal", "feasible") else 1)
