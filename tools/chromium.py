"""Find a Chromium for the browser tests, installing one if there is none."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")
# Otherwise it spends its first seconds trying to reach its maker.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def find_chromium() -> str | None:
    """CHROMIUM names one; else the PATH's; else the one that Playwright downloaded."""
    for name in (os.environ.get("CHROMIUM", ""), *_NAMES):
        if path := name and shutil.which(name):
            return path
    with sync_playwright() as playwright:
        own = playwright.chromium.executable_path
    return own if Path(own).exists() else None


def install_from_debian(*packages: str) -> None:
    """Install packages, if this is Debian or one of its kind and this user may."""
    if shutil.which("apt-get") and os.geteuid() == 0:
        for arguments in (["update"], ["install", "--no-install-recommends", *packages]):
            environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
            subprocess.run(["apt-get", "-qq", *arguments], env=environment, stdout=subprocess.DEVNULL, check=False)


def _install() -> None:
    """Debian's where this user may install it, and otherwise Playwright's own, into the user's cache."""
    print("Installing Chromium for the browser tests ...", file=sys.stderr)
    install_from_debian("chromium", "fonts-liberation")
    if not find_chromium():
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=False)


if __name__ == "__main__":
    if not find_chromium():
        _install()
    if not find_chromium():
        print("Chromium could not be installed. Install it, or name one in CHROMIUM.", file=sys.stderr)
