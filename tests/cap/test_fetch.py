import socket
import ssl
import time

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from endec.cap import fetch as fetching
from endec.cap.fetch import fetch, is_public
from endec.errors import EndecError
from tests.support.ipaws_authority import certify
from tests.support.ipaws_feed import LoopbackFeed, cut_short, redirect_to, reply

ALLOWED = ["127.0.0.1"]


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "0.0.0.0", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.1.1"),
        *("100.64.0.1", "224.0.0.1", "255.255.255.255", "::1", "::", "fe80::1%eth0", "fd00::1"),
        *(
            "fec0::1",
            "ff0e::1",
            "::ffff:127.0.0.1",
            "::127.0.0.1",
            "64:ff9b::a00:1",
            "2002:a00:1::",
        ),
    ],
)
def test_addresses_of_our_own_network_are_not_public(address):
    assert not is_public(address)


@pytest.mark.parametrize("address", ["1.2.3.4", "2600::1", "64:ff9b::102:304"])
def test_addresses_on_the_internet_are_public(address):
    assert is_public(address)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "2130706433", "[::ffff:127.0.0.1]"])
def test_loopback_is_not_contacted_however_it_is_spelled(feed, host):
    with pytest.raises(EndecError, match="private address"):
        fetch(f"http://{host}:{feed.port}/a", [], 100, 5)
    assert feed.requests == []


@pytest.mark.parametrize(
    "url", ["file:///nowhere", "ftp://127.0.0.1/a", "a.mp3", "", "http://127.0.0.1:port"]
)
def test_only_web_addresses_are_fetched(url):
    with pytest.raises(EndecError, match=r"Only http|not a valid"):
        fetch(url, ALLOWED, 100, 5)


def test_a_redirect_is_followed_and_checked_like_the_first_address(feed):
    feed.routes |= {"/a": redirect_to(f"{feed.origin}/b"), "/b": b"audio"}
    first = f"http://localhost:{feed.port}/a"
    with pytest.raises(EndecError, match="private address"):
        fetch(first, ["localhost"], 100, 5)
    assert feed.requests == ["/a"]
    assert fetch(first, ["localhost", "127.0.0.1"], 100, 5) == b"audio"


def test_endless_redirects_are_given_up(feed):
    feed.routes["/a"] = redirect_to("/a")
    with pytest.raises(EndecError, match="too many"):
        fetch(f"{feed.origin}/a", ALLOWED, 100, 5)


@pytest.fixture
def lookups(monkeypatch):
    """Every name leads to loopback; the names asked for are listed."""
    asked, resolve = [], socket.getaddrinfo

    def to_loopback(host, *arguments, **options):
        asked.append(host)
        return resolve("127.0.0.1", *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", to_loopback)
    return asked


def test_a_name_is_looked_up_once_so_that_its_answer_cannot_change(feed, lookups):
    feed.routes["/a"] = lambda handler: reply(handler, handler.headers["Host"].encode())
    host = f"audio.test:{feed.port}"
    assert fetch(f"http://{host}/a", ALLOWED, 100, 5) == host.encode()
    assert lookups.count("audio.test") == 1


def test_https_checks_the_certificate_against_the_name(tmp_path, lookups, monkeypatch):
    server = certify("CN=audio.test", ca=True, key="impostor")
    key = server.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    (tmp_path / "server.pem").write_bytes(server.pem + key)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "server.pem")
    with LoopbackFeed(tls=tls) as feed:
        feed.routes["/a"] = b"audio"
        with pytest.raises(EndecError, match="CERTIFICATE_VERIFY_FAILED"):
            fetch(f"https://audio.test:{feed.port}/a", ALLOWED, 100, 5)
        trusting = ssl.create_default_context(cadata=server.pem.decode())
        monkeypatch.setattr(fetching, "_tls", lambda: trusting)
        assert fetch(f"https://audio.test:{feed.port}/a", ALLOWED, 100, 5) == b"audio"
        with pytest.raises(EndecError, match="mismatch"):
            fetch(f"https://other.test:{feed.port}/a", ALLOWED, 100, 5)


@pytest.mark.parametrize(
    ("route", "why"),
    [
        (bytes(101), "larger than"),
        (lambda handler: reply(handler, bytes(101), Content_Length=None), "larger than"),
        (cut_short(bytes(50)), "cut short"),
        (503, "HTTP 503"),
    ],
)
def test_a_bad_reply_is_refused(feed, route, why):
    feed.routes["/a"] = route
    with pytest.raises(EndecError, match=why):
        fetch(f"{feed.origin}/a", ALLOWED, 100, 5)


@pytest.mark.parametrize("start", [b"HTTP/1.0 200 OK\r\nSlow: ", b"HTTP/1.0 200 OK\r\n\r\n"])
def test_a_server_that_drips_is_hung_up_on(feed, start):
    def drip(handler):
        handler.wfile.write(start)
        while not feed.closing.is_set():
            handler.wfile.write(b"a")
            time.sleep(0.05)

    feed.routes["/a"] = drip
    with pytest.raises(EndecError, match="too long"):
        fetch(f"{feed.origin}/a", ALLOWED, 10**6, 0.3)
