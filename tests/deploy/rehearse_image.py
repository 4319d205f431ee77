"""Runs the Dockerfile's steps and its command without a container engine. Needs root, Linux and a few minutes.

    PYTHONPATH=tests python -m deploy.rehearse_image

The system's python3 stands in for the base image, and a temporary folder for /opt/taktline. The worker runs as
process 1 and as the image's user, in namespaces of its own where only /dev/shm can be written.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from service.harness import RedisServer, Site, hard_plan, wait_until

from deploy.dockerfile import ROOT, stages, variables

SYSTEM_PATH = "/usr/bin:/bin"
CONFINE = """
mount -t tmpfs tmpfs /dev/shm
for folder in / /tmp; do mount -o remount,bind,ro "$(findmnt -n -o TARGET -T "$folder")"; done
exec setpriv --reuid "${0%:*}" --regid "${0#*:}" --clear-groups --no-new-privs --bounding-set -all "$@"
"""


def build(instructions, folder):
    environment = os.environ | {"PATH": SYSTEM_PATH}
    environment.pop("PYTHONPATH", None)
    for keyword, arguments in instructions:
        print(keyword, arguments, flush=True)
        if keyword == "ENV":
            environment |= variables(arguments, environment["PATH"])
        elif keyword == "WORKDIR":
            (folder := folder / arguments.lstrip("/")).mkdir()
        elif keyword == "COPY":
            source, target = arguments.split()
            if (ROOT / source).is_dir():
                ignored = shutil.ignore_patterns("__pycache__")
                shutil.copytree(ROOT / source, folder / target, dirs_exist_ok=True, ignore=ignored)
            else:
                (folder / target).mkdir(exist_ok=True)
                shutil.copy(ROOT / source, folder / target)
        else:
            assert keyword == "RUN", keyword
            subprocess.run(["sh", "-c", arguments], cwd=folder, env=environment, check=True)


def serve(image, site):
    environment = variables(image["ENV"], SYSTEM_PATH) | {"TAKTLINE_METRICS_HOST": "127.0.0.1"}
    command = [
        *("env", "--chdir=/", *(f"--unset={name}" for name in os.environ if not name.startswith("TAKTLINE_"))),
        *(f"{name}={value}" for name, value in environment.items()),
        *("unshare", "--mount", "--pid", "--fork", "--mount-proc", "sh", "-ec", CONFINE, image["USER"]),
        *json.loads(image["ENTRYPOINT"]),
        *json.loads(image["CMD"]),
    ]
    refusal = subprocess.run(command, env={}, capture_output=True, text=True, timeout=60)
    assert refusal.returncode == 1, refusal
    assert "TAKTLINE_REDIS_URL is not set" in refusal.stderr, refusal

    started = time.monotonic()
    worker = site.start_worker(command=command, concurrency=None)
    print(f"Ready after {time.monotonic() - started:.1f} s, with {worker.metric('taktline_pool_slots'):.0f} slots")
    assert not worker.logs("compiling the search; this happens once")
    health_check = json.loads(image["HEALTHCHECK"].partition("CMD ")[2])
    subprocess.run(health_check, env=environment | {"TAKTLINE_METRICS_PORT": str(worker.port)}, check=True)

    entry = site.add(hard_plan("finishes in the grace period", 3))
    wait_until(lambda: worker.metric("taktline_solves_in_progress"))
    first_process = min(worker.pool_pids())
    status = Path(f"/proc/{first_process}/status").read_text()
    assert f"Uid:\t{image['USER'].partition(':')[0]}\t" in status
    assert f"NSpid:\t{first_process}\t1\n" in status
    os.kill(first_process, signal.SIGTERM)
    assert worker.process.wait(35) == 0
    assert site.result(entry)["status"] == "feasible"
    assert not worker.logs(level="warning") + worker.logs(level="error"), worker.log_file.read_text()


def main():
    """A folder given as the argument is kept, and a build that it holds is used again."""
    with ExitStack() as cleanup:
        folder = Path(sys.argv[1] if sys.argv[1:] else cleanup.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        building, final = (
            [(keyword, arguments.replace("/opt/taktline", f"{folder}/taktline")) for keyword, arguments in stage]
            for stage in stages()
        )
        if not (folder / "taktline").exists():
            build(building, folder)
            shutil.rmtree(folder / "build")
        server = RedisServer(cleanup.enter_context(tempfile.TemporaryDirectory())).start()
        cleanup.callback(server.stop)
        site = Site(server, folder)
        cleanup.callback(site.close)
        serve(dict(final), site)
    print("The image's steps and its command work.")


if __name__ == "__main__":
    main()
