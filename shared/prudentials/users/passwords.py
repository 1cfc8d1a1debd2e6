"""Hashes passwords with Argon2, and tokens and sessions with SHA-256."""

import hashlib
import hmac
from threading import BoundedSemaphore

from pwdlib import PasswordHash
from pwdlib.hashers.argon2 import Argon2Hasher

from prudentials.errors import RefusedError

SHORTEST_PASSWORD, LONGEST_PASSWORD = 12, 200
# It takes about as long as scrypt does, so the time of a refusal says little about which kind of hash is stored.
_ARGON2 = PasswordHash([Argon2Hasher(memory_cost=32 * 1024, time_cost=10, parallelism=1)])
# Either kind of hash takes 32 MB, and anyone may try to sign in.
_HASHING = BoundedSemaphore(2)


def sha(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def derive_secret(key: str, salt: str) -> str:
    """Return a secret that cannot be worked out without both the key and the salt."""
    return hmac.new(salt.encode(), key.encode(errors="replace"), "sha256").hexdigest()


def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise RefusedError(f"A password needs {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters. Choose another.")
    with _HASHING:
        return _ARGON2.hash(password.encode(errors="replace"))


def check_password(password: str, stored: str | None) -> tuple[bool, str | None]:
    """Return whether the password is right and, if the stored hash is of an older kind, a hash to replace it."""
    given = password.encode(errors="replace")
    with _HASHING:
        if not stored:
            _ARGON2.hash(given)  # so that an unknown name takes as long to refuse as a wrong password
            return False, None
        if Argon2Hasher.identify(stored):
            return _ARGON2.verify_and_update(given, stored)
        return (True, _ARGON2.hash(given)) if _matches_scrypt(given, stored) else (False, None)


def _matches_scrypt(password: bytes, stored: str) -> bool:
    """Check a password against `salt$key`, which is how earlier releases stored it."""
    salt, _, key = stored.partition("$")
    derived = hashlib.scrypt(password, salt=salt.encode(), n=2**15, r=8, p=3, maxmem=2**26)
    return hmac.compare_digest(derived.hex(), key)
