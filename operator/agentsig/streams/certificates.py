"""Client certificates for a NATS that verifies its clients, and how one reaches a relay.

The link is not encrypted, so the operator seals the certificate and its key to the relay's NKey.
"""

import base64
import ssl
from dataclasses import dataclass
from pathlib import Path

from nacl.exceptions import CryptoError
from nacl.public import SealedBox
from nacl.signing import SigningKey, VerifyKey


@dataclass(frozen=True, slots=True)
class ClientCertificate:
    """Names the PEM files of a certificate and its key. They are read at each use."""

    certificate: Path
    key: Path

    def load_into(self, context: "ssl.SSLContext") -> None:
        """Raises OSError."""
        # With no password at all, OpenSSL would ask the terminal for that of an encrypted key.
        context.load_cert_chain(self.certificate, self.key, password="")

    def read(self) -> bytes:
        """Both, as one PEM. Raises OSError unless they belong together."""
        self.load_into(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
        return self.certificate.read_bytes() + b"\n" + self.key.read_bytes()


def seal(pem: bytes, public_nkey: str) -> str:
    """Raises ValueError if that is no usable key."""
    try:
        key = VerifyKey(base64.b32decode(public_nkey)[1:33]).to_curve25519_public_key()
        return base64.b64encode(SealedBox(key).encrypt(pem)).decode()
    except CryptoError:
        raise ValueError("not a public NKey") from None


def unseal(sealed: str, nkey_seed: str) -> bytes:
    """Raises ValueError if it was sealed to another key."""
    key = SigningKey(base64.b32decode(nkey_seed + "======")[2:34]).to_curve25519_private_key()
    try:
        return SealedBox(key).decrypt(base64.b64decode(sealed))
    except CryptoError:
        raise ValueError("encrypted for another key") from None
