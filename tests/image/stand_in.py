"""A stand-in for the Dockerfile's base image, for a machine without a registry: the same Debian, with Debian's Python."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
PYTHON, SUITE = re.match(r"FROM python:([\d.]+)-slim-(\w+)\n", (ROOT / "Dockerfile").read_text()).groups()
VENV, WHEELS = "/opt/python", "/mnt"
# pip takes its libraries from a mounted folder, so that the build needs none of this machine's settings for pip.
ENVIRONMENT = {
    "PATH": f"{VENV}/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
    "LANG": "C.UTF-8",
    "PIP_NO_INDEX": "1",
    "PIP_FIND_LINKS": WHEELS,
}
LEFT_OUT = "usr/share/doc", "usr/share/man", "usr/share/locale"  # as in Debian's slim images


def _mirror(label):
    """From this machine's own sources."""
    command = ["apt-get", "indextargets", "--format", "$(REPO_URI)", f"Label: {label}"]
    mirrors = subprocess.check_output(command, text=True).split()
    if not mirrors:
        sys.exit(
            f"apt has no source with the label {label}. Run apt-get update on Debian, or start a Docker engine."
        )
    return mirrors[0]


def install(root):
    """Fill the empty folder `root`."""
    debian, security = _mirror("Debian"), _mirror("Debian-Security")
    packages = "--include=python3,python3-venv"
    subprocess.run(
        ["debootstrap", "--variant=minbase", packages, SUITE, root, debian],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    subprocess.run(["chroot", root, f"/usr/bin/python{PYTHON}", "-m", "venv", VENV], check=True)
    (root / "etc/apt/sources.list").write_text(
        f"deb {debian} {SUITE} main\ndeb {security} {SUITE}-security main\n"
    )
    settings = ["force-unsafe-io", *(f"path-exclude /{folder}/*" for folder in LEFT_OUT)]
    (root / "etc/dpkg/dpkg.cfg.d/slim").write_text("\n".join(settings) + "\n")
    for folder in LEFT_OUT:
        shutil.rmtree(root / folder)
    (root / "etc/apt/apt.conf.d/no-cache").write_text(
        'Dir::Cache::pkgcache ""; Dir::Cache::srcpkgcache "";\n'
    )
    for pattern in "var/cache/apt/archives/*.deb", "var/cache/apt/*.bin", "var/lib/apt/lists/*_*":
        for file in root.glob(pattern):
            file.unlink()


def wheels(folder):
    """Download the pinned libraries, and what builds basketlab, into a new folder."""
    builders = tomllib.loads((ROOT / "pyproject.toml").read_text())["build-system"]["requires"]
    pip = [
        sys.executable,
        "-m",
        "pip",
        "download",
        "--quiet",
        f"--python-version={PYTHON}",
        "--only-binary=:all:",
    ]
    subprocess.run(
        [*pip, f"--dest={folder / 'wheels'}", f"--requirement={ROOT / 'requirements.txt'}", *builders],
        check=True,
    )
    return folder / "wheels"
