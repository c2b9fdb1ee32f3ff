"""A CA as Mosquitto's manual makes it, under the strict defaults that came with Python 3.13."""

import asyncio
import ssl
import subprocess

import pytest
import trustme

from ansmon.errors import RunError
from ansmon.live.mqtt.address import Access
from ansmon.live.mqtt.connection import probe
from tests.rigs.broker import Mosquitto
from tests.rigs.command import program


@pytest.fixture
def try_broker(tmp_path, monkeypatch):
    """Connects to a broker whose CA has no keyUsage and the given constraint, trusting the given file."""
    default = ssl.create_default_context

    def strict(*arguments, **options):
        context = default(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    def attempt(trusted="ca.pem", constraint="CA:true"):
        (tmp_path / "empty.cnf").write_text("[req]\ndistinguished_name = name\n[name]\n")
        command = (
            "req -config empty.cnf -x509 -newkey rsa:2048 -nodes -keyout ca.key -out ca.pem -subj /CN=ward"
        )
        extensions = (
            "-addext",
            f"basicConstraints=critical,{constraint}",
            "-addext",
            "subjectKeyIdentifier=hash",
        )
        subprocess.run(
            [program("openssl"), *command.split(), *extensions], cwd=tmp_path, check=True, capture_output=True
        )
        authority = trustme.CA.from_pem(
            (tmp_path / "ca.pem").read_bytes(), (tmp_path / "ca.key").read_bytes()
        )
        server = tmp_path / "server.pem"
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(server)
        with Mosquitto(tmp_path, f"allow_anonymous true\ncertfile {server}\nkeyfile {server}") as broker:
            return asyncio.run(probe(f"mqtts://127.0.0.1:{broker.port}", Access(ca=tmp_path / trusted)))

    monkeypatch.setattr(ssl, "create_default_context", strict)
    return attempt


def test_it_is_trusted_when_given(try_broker):
    assert "lets us in" in try_broker()


def test_another_ca_is_refused_and_not_asked_for_again(try_broker, tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    with pytest.raises(RunError, match=r"the CA in .*other\.pem did not issue"):
        try_broker("other.pem")


def test_an_issuer_that_is_no_ca_is_refused_for_that(try_broker):
    with pytest.raises(RunError, match=r"not trusted \(invalid CA certificate\)"):
        try_broker(constraint="CA:false")
