"""Find a LibreOffice for the tests of workbooks, installing one if there is none."""

import os
import shutil
import sys
from pathlib import Path

from chromium import install_from_debian


def find_libreoffice() -> str | None:
    """LIBREOFFICE names one; else the PATH's, if it has its spreadsheet program."""
    if named := os.environ.get("LIBREOFFICE"):
        return shutil.which(named)
    path = shutil.which("soffice") or shutil.which("libreoffice")
    return path if path and Path(path).resolve().with_name("scalc").exists() else None


if __name__ == "__main__":
    if not find_libreoffice():
        print("Installing LibreOffice for the tests of workbooks ...", file=sys.stderr)
        install_from_debian("libreoffice-calc")
    if not find_libreoffice():
        print("LibreOffice could not be installed. Install its Calc, or name one in LIBREOFFICE.", file=sys.stderr)
