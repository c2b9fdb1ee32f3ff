"""TLS, passwords and access rules, against Mosquitto set up as the manual says."""

import subprocess

import pytest
import trustme

from ansmon import InputError
from ansmon.core.events import Notice
from ansmon.live.mqtt import connection, publisher
from ansmon.live.mqtt.address import Access, check_id, parse_broker
from ansmon.live.mqtt.options import Publishing
from tests.rigs.broker import Mosquitto, subscriber
from tests.rigs.command import ansmon, program, wait_until
from tests.rigs.live import monitoring

SECRET = "correct horse battery"


@pytest.fixture
def guarded(tmp_path, documented, monkeypatch):
    """Makes the manual's broker. Its certificate is for 127.0.0.1, unless another name is given."""
    monkeypatch.setattr(connection, "TIMEOUT_S", 2.0)
    monkeypatch.setattr(publisher, "FLUSH_S", 0.2)
    monkeypatch.setenv("ANSMON_MQTT_PASSWORD", SECRET)
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("bed-1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "client.pem")
    settings, rules = documented("conf")
    (tmp_path / "access").write_text(rules)
    (tmp_path / "passwords").touch(0o600)
    for user in ("bed-1", "ward"):
        subprocess.run([program("mosquitto_passwd"), "-b", tmp_path / "passwords", user, SECRET], check=True)

    def make(name="127.0.0.1", more=""):
        certificate = authority.issue_cert(name)
        certificate.cert_chain_pems[0].write_to_path(tmp_path / "server.pem")
        certificate.private_key_pem.write_to_path(tmp_path / "server.key")
        broker = Mosquitto(
            tmp_path, settings.replace("listener 8883\n", "").replace("/etc/mosquitto", str(tmp_path)) + more
        )
        broker.url = f"mqtts://bed-1@127.0.0.1:{broker.port}"
        return broker

    return make


def as_ward(broker, folder):
    def prepare(client):
        client.username_pw_set("ward", SECRET)
        client.tls_set(folder / "ca.pem", folder / "client.pem")

    return subscriber(broker.port, prepare=prepare)


def first_complaint(publishing, words="The broker"):
    with monitoring("sim:rest", mqtt=publishing) as run:
        complaint = wait_until(
            lambda: next((n.text for n in run.all(Notice) if n.text.startswith(words)), None)
        )
        run.until_time(1)  # the monitor goes on
    return complaint


def test_a_private_ca_a_client_certificate_and_a_password_that_goes_nowhere_else(guarded, tmp_path):
    (tmp_path / "password").write_text(SECRET + "\r\n")
    with (
        guarded(more=f"cafile {tmp_path}/ca.pem\nrequire_certificate true") as broker,
        as_ward(broker, tmp_path) as heard,
    ):
        files = "--mqtt-ca", "ca.pem", "--mqtt-cert", "client.pem", "--mqtt-password-file", "password"
        run = (
            "demo",
            "--headless",
            "--speed",
            "max",
            "--duration",
            "5",
            "--id",
            "bed-1",
            "--record",
            "a.ansmon",
        )
        result = ansmon(*run, "--mqtt", broker.url, *files, cwd=tmp_path, env={"ANSMON_MQTT_PASSWORD": None})
        heard.wait_for_offline()
        assert "--mqtt-cert" in first_complaint(Publishing(broker.url, access=Access(ca=tmp_path / "ca.pem")))
    assert len(heard.series("sai")) == 1000
    assert SECRET not in result.stdout + result.stderr + str(heard)
    assert SECRET.encode() not in (tmp_path / "a.ansmon").read_bytes()


@pytest.mark.parametrize(
    ("password", "trusted", "name", "cause"),
    [
        ("wrong", True, "127.0.0.1", "refused the user 'bed-1' or its password"),
        (SECRET, False, "127.0.0.1", "unknown CA"),
        (SECRET, True, "other.example", "not valid for the host name 127.0.0.1"),
    ],
)
def test_each_refusal_names_its_cause(guarded, tmp_path, monkeypatch, password, trusted, name, cause):
    monkeypatch.setenv("ANSMON_MQTT_PASSWORD", password)
    with guarded(name) as broker:
        assert cause in first_complaint(
            Publishing(broker.url, access=Access(ca=tmp_path / "ca.pem" if trusted else None))
        )


def test_a_bed_cannot_publish_as_another_and_is_told(guarded, tmp_path, monkeypatch):
    monkeypatch.setattr(publisher, "UNHEARD_STATES", 3)
    with guarded() as broker, as_ward(broker, tmp_path) as heard:
        assert "access rules" in first_complaint(
            Publishing(broker.url, "bed-2", Access(ca=tmp_path / "ca.pem"))
        )
    assert not heard


@pytest.mark.parametrize(
    ("url", "warned"),
    [
        ("mqtt://broker.example", True),
        ("mqtts://broker.example", False),
        ("mqtt://localhost", False),
        ("mqtt://[::1]", False),
    ],
)
def test_plain_text_to_another_machine_gets_a_warning(url, warned):
    assert bool(parse_broker(url, Access()).warning) == warned  # parsed only: nothing connects


@pytest.mark.parametrize(
    "url", ["mqtt://me:hunter2@127.0.0.1", "mqtt://me:hunter2@127.0.0.1:x", "me:hunter2@127.0.0.1"]
)
def test_a_password_in_the_url_is_refused_and_not_repeated(url):
    with pytest.raises(InputError) as refusal:
        parse_broker(url, Access())
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("name", ["", "a/b", "+", "a#", "$SYS", "a b", "a\n", "a\0", "x" * 65])
def test_an_id_cannot_reach_other_topics(name):
    with pytest.raises(InputError, match="topic"):
        check_id(name)
