"""CAP messages, and a certificate authority of our own that signs them the way IPAWS does."""

import base64
import hashlib
import io
import itertools
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from xml.sax.saxutils import escape

import numpy as np
import soundfile
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding
from lxml import etree

DS = "http://www.w3.org/2000/09/xmldsig#"
FEMA = "CN=IPAWSOPEN200001,O=FEMA IPAWS,C=US"
SENT = datetime(2026, 3, 3, 15, 0, tzinfo=UTC)
LONG_AGO = datetime(2020, 1, 1, tzinfo=UTC)
FAR_OFF = datetime(2120, 1, 1, tzinfo=UTC)
SENDER = "eoc@example.org"

_numbers = itertools.count(1)


@cache
def _key(_name):
    return rsa.generate_private_key(65537, 2048)


@dataclass(frozen=True)
class Holder:
    """A certificate with its key."""

    certificate: x509.Certificate
    key: rsa.RSAPrivateKey

    @property
    def pem(self):
        return self.certificate.public_bytes(Encoding.PEM)

    @property
    def der(self):
        return self.certificate.public_bytes(Encoding.DER)

    def sign(self, xml, enclose=()):
        """Enveloped, with the body digested by inclusive C14N. Written without signxml."""
        digest = hashlib.sha256(etree.tostring(etree.fromstring(xml, _HUGE), method="c14n"))
        info = (
            f'<SignedInfo xmlns="{DS}">'
            '<CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>'
            '<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>'
            f'<Reference URI=""><Transforms><Transform Algorithm="{DS}enveloped-signature"/>'
            '</Transforms><DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>'
            f"<DigestValue>{_base64(digest.digest())}</DigestValue></Reference></SignedInfo>"
        )
        canonical = etree.tostring(etree.fromstring(info), method="c14n", exclusive=True)
        value = _base64(self.key.sign(canonical, padding.PKCS1v15(), SHA256()))
        certificates = "".join(
            f"<X509Certificate>{_base64(each.der)}</X509Certificate>" for each in (*enclose, self)
        )
        signature = (
            f'<Signature xmlns="{DS}">{info}<SignatureValue>{value}</SignatureValue>'
            f"<KeyInfo><X509Data>{certificates}</X509Data></KeyInfo></Signature>"
        )
        return xml.replace(b"</alert>", signature.encode() + b"</alert>")


_HUGE = etree.XMLParser(huge_tree=True)


def certify(
    subject,
    issuer=None,
    *,
    ca=False,
    until=FAR_OFF,
    issuer_url=None,
    key=None,
    depth=None,
    limits=(),
):
    """With no issuer, self-signed. Holders with the same `key` name share a key."""
    name, own_key = x509.Name.from_rfc4514_string(subject), _key(key or subject)
    builder = x509.CertificateBuilder(
        issuer.certificate.subject if issuer else name,
        name,
        own_key.public_key(),
        x509.random_serial_number(),
        LONG_AGO.replace(tzinfo=None),
        until.replace(tzinfo=None),
    ).add_extension(x509.BasicConstraints(ca, depth), critical=True)
    for limit in limits:
        builder = builder.add_extension(limit, critical=True)
    if issuer_url:
        access = x509.AccessDescription(
            x509.AuthorityInformationAccessOID.CA_ISSUERS,
            x509.UniformResourceIdentifier(issuer_url),
        )
        builder = builder.add_extension(x509.AuthorityInformationAccess([access]), critical=False)
    return Holder(builder.sign(issuer.key if issuer else own_key, SHA256()), own_key)


class Authority:
    """A root, an issuer and a signer. With `url`, each names where its issuer can be fetched."""

    def __init__(self, url=None):
        self.root = certify("CN=Test Root", ca=True)
        self.issuer = certify(
            "CN=Test Issuer", self.root, ca=True, issuer_url=url and f"{url}/root.p7c"
        )
        self.signer = certify(FEMA, self.issuer, issuer_url=url and f"{url}/issuer.p7c")
        self.bundle = self.root.pem + self.issuer.pem
        self.sign = self.signer.sign


def cap_message(*infos, sent=SENT, identifier=None, references=None, **fields):
    """With no `infos`, one default block. `fields` replace the alert's; None leaves one out."""
    values = {
        "identifier": identifier or f"message-{next(_numbers)}",
        "sender": SENDER,
        "sent": sent if isinstance(sent, str) else _time(sent),
        "status": "Actual",
        "msgType": "Alert",
        "scope": "Public",
        "code": "IPAWSv1.0",
        "references": references,
        **fields,
    }
    if not infos and values["msgType"] != "Cancel":
        infos = [info()]
    start = SENT if isinstance(sent, str) else sent
    body = _elements(values) + "".join(block(start) for block in infos)
    return f'<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">{body}</alert>'.encode()


def info(event="TOR", locations=("037183",), minutes=30, parameters=(), extra="", **fields):
    """`extra` is XML that goes before the area, such as a `resource`."""

    def block(sent):
        values = {
            "language": "en-US",
            "expires": _time(sent + timedelta(minutes=minutes)),
            "senderName": "Wake County",
            "description": "A tornado is near.",
            "instruction": "Take cover.",
            "originator": "WXR",
            **fields,
        }
        named = [*parameters, ("EAS-ORG", values.pop("originator"))]
        return (
            f"<info>{_pairs('eventCode', [('SAME', event)])}{_elements(values)}"
            f"{_pairs('parameter', named)}{extra}"
            f"<area>{_pairs('geocode', [('SAME', code) for code in locations])}</area></info>"
        )

    return block


def resource(embedded=None, uri=None, kind="audio/x-ipaws-audio", use="EAS Broadcast Content"):
    values = {"resourceDesc": use, "mimeType": kind, "uri": uri}
    values["derefUri"] = embedded and _base64(embedded)
    return f"<resource>{_elements(values)}</resource>"


def reference(identifier, sent=SENT):
    return f"{SENDER},{identifier},{_time(sent)}"


def cancel(identifier, sent=SENT, **fields):
    return cap_message(
        sent=sent, msgType="Cancel", references=reference(identifier, sent), **fields
    )


def inline_feed(*messages):
    start = b'<ns1:alerts xmlns:ns1="http://gov.fema.ipaws.services/feed">'
    return start + b"\n".join(messages) + b"</ns1:alerts>"


def recording(seconds=2.0, pitch_hz=300.0, kind="WAV"):
    """A file of a wavering, pulsing tone: like speech to the engine, and known by its pitch."""
    time_s = np.arange(int(seconds * 22_050)) / 22_050
    wave = np.sin(2 * np.pi * pitch_hz * time_s + 4 * np.sin(2 * np.pi * 3 * time_s))
    file = io.BytesIO()
    soundfile.write(file, wave * (0.25 + 0.15 * np.sin(25 * time_s)), 22_050, format=kind)
    return file.getvalue()


def pitch_of(samples, rate_hz=16_000):
    """To the nearest 100 Hz."""
    return round(np.abs(np.fft.rfft(samples)).argmax() * rate_hz / len(samples), -2)


def _time(moment):
    return moment.isoformat(timespec="seconds")


def _base64(data):
    return base64.b64encode(data).decode()


def _elements(values):
    present = {name: value for name, value in values.items() if value is not None}
    return "".join(f"<{name}>{escape(value)}</{name}>" for name, value in present.items())


def _pairs(tag, pairs):
    return "".join(
        f"<{tag}>{_elements({'valueName': name, 'value': value})}</{tag}>"
        for name, value in pairs
        if value is not None
    )
