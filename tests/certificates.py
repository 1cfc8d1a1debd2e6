"""Certificates for servers and clients on loopback."""

import shutil
import subprocess

from prudentials.runtime.process.programs import conda_prefix


def self_signed(folder, name):
    """Write NAME.key, NAME.crt, and NAME.pem with both, for 127.0.0.1. Return the last."""
    openssl = shutil.which("openssl") or conda_prefix("openssl", ["openssl"]) / "bin" / "openssl"
    request = f"req -x509 -newkey rsa:2048 -nodes -subj /CN={name} -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", key := folder / f"{name}.key", "-out", certificate := folder / f"{name}.crt"]
    subprocess.run([openssl, *request.split(), *files], check=True, capture_output=True)
    (both := folder / f"{name}.pem").write_text(key.read_text() + certificate.read_text())
    return both
