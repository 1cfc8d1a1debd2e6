"""The programs that check deploy/: from the PATH, or else fetched once into the user's cache, without root."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from prudentials.errors import UnavailableError
from prudentials.runtime.process.programs import cache_folder, conda_prefix, fetching


def compose() -> list[str]:
    """Version 2 or later. Checking a file needs no Docker engine."""
    for command in (["docker", "compose"], ["docker-compose"]):
        if shutil.which(command[0]):
            said = subprocess.run([*command, "version", "--short"], capture_output=True, text=True, check=False)
            if said.returncode == 0 and not said.stdout.startswith("1."):
                return command
    return [str(conda_prefix("compose", ["docker-compose >=2.20"]) / "bin" / "docker-compose")]


def monitoring_program(name: str) -> str:
    """prometheus, promtool, alertmanager or amtool. conda-forge has only the first."""
    if found := shutil.which(name) or shutil.which(f"prometheus-{name}"):
        return found
    folder = cache_folder() / "monitoring-packages"
    with fetching("monitoring"):
        if not folder.exists():
            if not shutil.which("apt-get"):
                raise UnavailableError(f"{name} is not on the PATH. Install Prometheus and Alertmanager.")
            _unpack_debian_packages(folder)
    return str(folder / "usr" / "bin" / name)


def _unpack_debian_packages(folder: Path) -> None:
    """With package lists of its own, so that nothing is installed or started, and the system's are left alone."""
    print(f"Fetching Prometheus and Alertmanager into {folder} (once) ...", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        Path(scratch, "lists", "partial").mkdir(parents=True)
        apt = ["apt-get", "-qq", "-o", f"Dir::State::Lists={scratch}/lists", "-o", f"Dir::Cache={scratch}"]

        def run(*command: str, check: bool = True) -> None:
            done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=False)
            if check and done.returncode:
                raise UnavailableError(f"Could not fetch Prometheus. Put it on the PATH yourself.\n{done.stderr}")

        run(*apt, "update", check=False)  # one source that fails need not matter
        run(*apt, "download", "prometheus", "prometheus-alertmanager")
        run(*apt, "download", "promtool", check=False)  # a package of its own from Debian 13
        for package in Path(scratch).glob("*.deb"):
            run("dpkg-deb", "--extract", str(package), "unpacked")
        _relocate_alertmanager(Path(scratch, "unpacked", "usr", "bin"))
        Path(scratch, "unpacked").rename(folder)


def _relocate_alertmanager(programs: Path) -> None:
    """Debian's build reads its templates from a path that no flag changes. A relative one as long replaces it."""
    built, launcher = programs / "prometheus-alertmanager", programs / "alertmanager"
    built.write_bytes(built.read_bytes().replace(b"/usr/share/prometheus/", b"usr//share/prometheus/"))
    launcher.write_text(f'#!/bin/sh\ncd "$(dirname "$0")/../.." && exec usr/bin/{built.name} "$@"\n')
    launcher.chmod(0o755)
