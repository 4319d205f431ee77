"""TLS, ACL users and passwords."""

import json
import select
import shutil
import socket
import socketserver
import ssl
import subprocess
import threading
from contextlib import ExitStack, contextmanager, suppress

import pytest
import redis

from service.harness import celery_message, hard_plan, plan, taktline, wait_until
from taktline import Client
from taktline.client import QueueError

WORKER_COMMANDS = """eval evalsha time info xreadgroup xgroup xpending xclaim xack xadd xdel xrange xrevrange xlen xtrim
xinfo get set del exists pttl pexpire hget hset hdel hgetall hexists sadd smembers zadd zrem zscore zrangebyscore
lindex llen rpop blmove publish"""
PRODUCER_COMMANDS = "xadd set get exists xrange xrevrange xread subscribe"
PRODUCER_KEYS = "requests cancel:* result:* answer:* results workers"


def certificate(folder, name):
    """A self-signed certificate for localhost, and its key."""
    paths = folder / f"{name}.crt", folder / f"{name}.key"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=localhost"
    arguments = ["-addext", "subjectAltName=DNS:localhost", "-out", paths[0], "-keyout", paths[1]]
    subprocess.run([*command.split(), *arguments], check=True, capture_output=True)
    return paths


@contextmanager
def tls_in_front_of(server, certificate_file, key_file):
    """The embedded server is built without TLS, so this ends it on a port of its own, as a cloud's proxy would."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate_file, key_file)

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with (
                suppress(OSError),
                context.wrap_socket(self.request, server_side=True) as outer,
                socket.create_connection(("127.0.0.1", server.port)) as inner,
            ):
                while True:
                    source = select.select([outer, inner], [], [])[0][0]
                    if not (chunk := source.recv(2**16)):
                        return
                    (inner if source is outer else outer).sendall(chunk)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as proxy:
        proxy.daemon_threads = True
        threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield proxy.server_address[1]
        finally:
            proxy.shutdown()


@pytest.mark.skipif(not shutil.which("openssl"), reason="makes its certificates with openssl")
def test_tls_verifies_the_chain_and_the_name(make_site, tmp_path, request):
    (ours, key), (strangers, _) = certificate(tmp_path, "ours"), certificate(tmp_path, "strangers")
    site, cleanup = make_site(), ExitStack()
    request.addfinalizer(cleanup.close)
    port = cleanup.enter_context(tls_in_front_of(site.server, ours, key))
    trusted = f"rediss://localhost:{port}/0?ssl_ca_certs={ours}"

    for url in (
        f"rediss://localhost:{port}",
        f"rediss://localhost:{port}?ssl_cert_reqs=CERT_REQUIRED",
        f"rediss://localhost:{port}?ssl_ca_certs={strangers}",
        f"rediss://127.0.0.1:{port}?ssl_ca_certs={ours}",
    ):
        with Client(url) as client, pytest.raises(QueueError, match="certificate verify failed"):
            client.submit(plan())
    with Client(f"rediss://127.0.0.1:{port}?ssl_cert_reqs=none") as client:
        assert not client.has_workers()

    doubter = site.start_worker(redis_url=f"rediss://localhost:{port}", wait=False)
    site.start_worker(redis_url=trusted)
    assert "certificate verify failed" in doubter.wait_for_log("waiting for Redis")["error"]
    assert doubter.get("/readyz")[0] == 503
    with Client(trusted) as client:
        assert client.wait(client.submit(plan()), 60).has_schedule


def add_user(site, name, commands, keys, channels):
    rules = [
        *(f"+{command}" for command in commands.split()),
        *(f"~{key}" for key in keys),
        *(f"&{channel}" for channel in channels),
    ]
    site.redis.execute_command("ACL", "SETUSER", name, "on", f">{name}-p@ss/word", "resetchannels", *rules)
    password_file = site.folder / name
    password_file.write_text(f"{name}-p@ss/word\n")
    return {"redis_url": f"redis://{name}@127.0.0.1:{site.server.port}", "redis_password_file": password_file}


def test_the_first_releases_narrow_users_are_enough_for_all_but_celerys_results(make_site):
    site = make_site(password="admin")
    channels = ["taktline:results", "taktline:progress:*"]
    as_worker = add_user(site, "worker", WORKER_COMMANDS, ["taktline*"], channels)
    as_producer = add_user(site, "producer", PRODUCER_COMMANDS, map(site.key, PRODUCER_KEYS.split()), channels)
    worker = site.start_worker(**as_worker)

    producer_url = f"redis://producer:producer-p%40ss%2Fword@127.0.0.1:{site.server.port}"
    with Client(producer_url) as client:
        request_id = client.submit(hard_plan("guarded", 3600))
        result = client.wait(request_id, 60, on_progress=lambda _: client.cancel(request_id))
        assert result.solver.stopped_by == "cancel"
        assert list(client.results()) == [result] == [client.result(request_id)]
        assert list(client.results("$")) == []
        assert client.wait(client.submit(plan(), urgent=True), 60).has_schedule
    submitted = taktline("submit", "-", "--json", stdin=json.dumps(plan()), **as_producer)
    assert (submitted.returncode, submitted.stderr) == (0, "")
    site.redis.lpush("taktline", "junk", celery_message(plan()))
    wait_until(lambda: worker.metric("taktline_results_total") == 4)
    worker.wait_for_log("waiting for Celery's result backend")
    assert (site.ask(plan())["status"], worker.get("/readyz")[0]) == ("feasible", 200)
    assert taktline("status", **as_worker).returncode == 0
    denied = {denial["object"].partition("|")[0] for denial in site.redis.acl_log()}
    for_celery = {"ping", "xread", "multi", "setex", "exec"}
    assert {what for what in denied if not what.startswith(("_kombu.", "celery-"))} <= {"client", *for_celery}

    refused = taktline("status", **as_producer)
    assert (refused.returncode, "Traceback" in refused.stderr) == (1, False)
    assert "permission" in refused.stderr
    with redis.Redis.from_url(producer_url, protocol=2) as producer, pytest.raises(redis.exceptions.NoPermissionError):
        producer.delete("taktline:requests")
    assert "p@ss" not in worker.log_file.read_text() + refused.stderr


def test_a_wrong_password_is_named_but_not_shown(make_site):
    site = make_site(password="right")
    url = f"redis://:wrong-s3cret@127.0.0.1:{site.server.port}"
    with Client(url) as client, pytest.raises(QueueError, match="password") as refusal:
        client.wait("anything")
    assert "s3cret" not in str(refusal.value)
