"""Hashes of passwords and of other secrets."""

import hashlib
import hmac
import secrets
from threading import BoundedSemaphore

from prudentials.errors import RefusedError

SHORTEST_PASSWORD, LONGEST_PASSWORD = 12, 200
# A hash takes 32 MB, and anyone may try to sign in.
_HASHING = BoundedSemaphore(2)


def sha(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def derived(key: str, salt: str) -> str:
    """Return a secret that cannot be worked out without both."""
    return hmac.new(salt.encode(), key.encode(errors="replace"), "sha256").hexdigest()


def hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise RefusedError(f"A password needs {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters. Choose another.")
    return _scrypt(password, secrets.token_hex(16))


def matches(password: str, stored: str | None) -> bool:
    """Take as long to refuse a password when none is stored as when it is wrong."""
    return hmac.compare_digest(_scrypt(password, (stored or "").partition("$")[0]), stored or "")


def _scrypt(password: str, salt: str) -> str:
    with _HASHING:
        key = hashlib.scrypt(password.encode(errors="replace"), salt=salt.encode(), n=2**15, r=8, p=3, maxmem=2**26)
    return f"{salt}${key.hex()}"
