import os

import pytest

from service.harness import taktline
from taktline.settings import SettingsError, load_settings, misspelt_variables
from taktline.store.connection import Server


@pytest.fixture(autouse=True)
def _no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("TAKTLINE_")]:
        monkeypatch.delenv(name)


def test_the_defaults_keep_the_promises(monkeypatch):
    monkeypatch.setenv("TAKTLINE_REDIS_URL", "")
    settings = load_settings()
    assert (settings.redis_url, settings.namespace, settings.max_attempts) == (None, "taktline", 3)
    assert (settings.metrics_host, settings.metrics_port) == ("127.0.0.1", 9810)
    assert settings.retention_seconds == 7 * 86400
    assert settings.lease_seconds * 1.5 < 30  # the longest that a killed worker's request waits


def test_a_service_link_of_kubernetes_is_no_port(monkeypatch):
    monkeypatch.setenv("TAKTLINE_METRICS_PORT", "tcp://127.0.0.1:80")
    monkeypatch.setenv("TAKTLINE_CELERY_QUEUES", "mes, archive,")
    assert (load_settings().metrics_port, load_settings().celery_queues) == (9810, {"mes", "archive"})


def test_log_settings_may_be_in_capitals():
    settings = load_settings(log_level="WARNING", log_format="JSON")
    assert (settings.log_level, settings.log_format) == ("warning", "json")


def test_a_worker_names_every_wrong_setting():
    ended = taktline("worker", concurrency="many", metrics_port=70000, lease_seconds="nan", namespace="a b")
    assert ended.returncode == 1
    assert "Traceback" not in ended.stderr
    for name in ("CONCURRENCY", "METRICS_PORT", "LEASE_SECONDS", "NAMESPACE"):
        assert f"TAKTLINE_{name}: " in ended.stderr


def test_a_missing_url_can_be_made_an_error(tmp_path):
    ended = taktline("worker", require_redis_url="true", data_dir=tmp_path / "data")
    assert (ended.returncode, "TAKTLINE_REDIS_URL is not set" in ended.stderr) == (1, True)
    assert not (tmp_path / "data").exists()


def test_slips_are_noticed_and_the_variables_of_kubernetes_are_not(monkeypatch):
    for name in ("REDIS_URI", "CONCURENCY", "SERVICE_HOST", "SERVICE_PORT", "PORT", "PORT_9810_TCP", "NAMESPACE"):
        monkeypatch.setenv(f"TAKTLINE_{name}", "1")
    assert misspelt_variables() == {
        "TAKTLINE_REDIS_URI": "TAKTLINE_REDIS_URL",
        "TAKTLINE_CONCURENCY": "TAKTLINE_CONCURRENCY",
    }


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("redis://localhost", "localhost:6379"),
        (" redis://user:s3cret@localhost:7000/2\n", "localhost:7000"),
        ("valkeys://:s3cret@localhost:7000", "localhost:7000"),
        ("redis://[::1]:7000/", "::1:7000"),
        ("redis+sentinel://:s3cret@127.0.0.1,[::1]:7000/plant", "127.0.0.1:26379,::1:7000/plant"),
        ("rediss+sentinel://localhost:1/plant/2?sentinel_password=s3cret&ssl_check_hostname=0", "localhost:1/plant"),
        ("unix:///run/redis.sock?db=1", "/run/redis.sock"),
        ("redis+socket://:s3cret@/run/redis.sock", "/run/redis.sock"),
    ],
)
def test_urls(url, address):
    settings = load_settings(redis_url=url)
    assert Server(settings).address == address
    assert "s3cret" not in repr(settings)


@pytest.mark.parametrize(
    "url",
    [
        "localhost:6379",
        "http://:s3cret@localhost",
        "redis://",
        "redis+sentinel://:s3cret@localhost",
        "redis+sentinel://:s3cret@localhost,/plant",
        "redis+sentinel://:s3cret@localhost/plant/first",
        "redis+sentinel://user:1234/s3cret@localhost/plant",
        "redis+sentinel://user:1234/plant?s3cret@localhost/plant",
        "redis://user:s3cret/word@localhost",
        "redis://user:1234/s3cret@localhost",
        "redis://user:1234?s3cret@localhost",
        "redis://user:1234#s3cret@localhost",
        "redis://:s3cret@localhost/first",
        "redis://:s3cret@localhost?sssl=1",
        "redis://:s3cret@localhost?ssl_ca_certs=/ca.pem",
        "rediss://:s3cret@localhost?ssl_cert_reqs=maybe",
    ],
)
def test_a_broken_url_is_named_without_its_password(url):
    with pytest.raises(SettingsError, match="TAKTLINE_REDIS_URL") as refusal:
        Server(load_settings(redis_url=url))
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize("content", ["s3 cret", "s3 cret\n", "\ufeffs3 cret\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_password_may_come_from_a_file(tmp_path, content, encoding):
    (tmp_path / "secret").write_bytes(content.encode(encoding))
    server = Server(load_settings(redis_url="redis://localhost", redis_password_file=tmp_path / "secret"))
    assert server.redis.get_connection_kwargs()["password"] == "s3 cret"


@pytest.mark.parametrize(
    ("url", "content", "complaint"),
    [
        ("redis://localhost", None, "cannot read"),
        ("redis://localhost", b"\n", "is empty"),
        ("redis://localhost", b"caf\xe9s", "not UTF-8"),
        ("redis://:other@localhost", b"word", "has a password too"),
    ],
)
def test_a_useless_password_file_is_named(tmp_path, url, content, complaint):
    if content is not None:
        (tmp_path / "secret").write_bytes(content)
    with pytest.raises(SettingsError, match=f"TAKTLINE_REDIS_PASSWORD_FILE.*{complaint}"):
        Server(load_settings(redis_url=url, redis_password_file=tmp_path / "secret"))
