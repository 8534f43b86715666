"""Two ways to build the Dockerfile and to run commands in its image: a Docker engine, or buildah without one."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from tests.image import stand_in

ROOT = Path(__file__).parents[2]
NAME = f"basketlab-check-{os.getpid()}"


def output(*command):
    return subprocess.check_output(command, text=True).strip()


class Docker:
    """The real base image, confined as compose.yaml confines it."""

    description = "Docker, on the real base image"
    _CONFINED = (
        *("--rm", "--init", "--read-only", "--shm-size=512m", "--cap-drop=ALL"),
        *("--security-opt=no-new-privileges:true", "--volume=/var/cache/basketlab"),
    )

    @contextmanager
    def built(self):
        subprocess.run(["docker", "build", "--tag", NAME, ROOT], check=True)
        try:
            self.config = json.loads(output("docker", "image", "inspect", NAME))[0]["Config"]
            yield
        finally:
            subprocess.run(["docker", "rm", "--force", "--volumes", NAME], capture_output=True)
            subprocess.run(["docker", "rmi", "--force", NAME], capture_output=True)

    def server(self, port):
        return ["docker", "run", *self._CONFINED, f"--name={NAME}", f"--publish=127.0.0.1:{port}:8501", NAME]

    def beside_server(self, port, command):
        return ["docker", "exec", "--interactive", NAME, *command]


class Buildah:
    """A stand-in for the base image, in a chroot. All that it stores is in `folder`.

    A chroot's root cannot be made read-only. So the two other folders in which anyone may write are, which leaves
    the image's user with what compose.yaml leaves.
    """

    description = "buildah, on a stand-in for the base image"

    def __init__(self, folder):
        self._folder = folder
        self._buildah = ["buildah", f"--root={folder / 'storage'}", f"--runroot={folder / 'run'}"]

    @contextmanager
    def built(self):
        try:
            self._build()
            yield
        finally:  # their mounts would keep the folder from being deleted
            subprocess.run([*self._buildah, "rm", "--all"], capture_output=True)

    def _build(self):
        with ThreadPoolExecutor() as pool:
            download = pool.submit(stand_in.wheels, self._folder)
            base, wheels = self._base(), download.result()
        subprocess.run(
            [
                *(*self._buildah, "bud", "--isolation=chroot", "--format=docker", "--pull-never"),
                *(f"--from={base}", f"--volume={wheels}:{stand_in.WHEELS}:ro", f"--tag={NAME}", ROOT),
            ],
            check=True,
        )
        self.config = json.loads(output(*self._buildah, "inspect", "--type=image", NAME))["Docker"]["config"]
        self._container = output(*self._buildah, "from", "--pull-never", NAME)
        (self._folder / "empty").mkdir()

    def _base(self):
        container = output(*self._buildah, "from", "scratch")
        stand_in.install(Path(output(*self._buildah, "mount", container)))
        settings = (f"--env={name}={value}" for name, value in stand_in.ENVIRONMENT.items())
        output(*self._buildah, "config", *settings, container)
        return output(*self._buildah, "commit", "--quiet", "--rm", "--format=docker", container, "stand-in")

    def server(self, port):
        return self.beside_server(port, self.config["Cmd"])

    def beside_server(self, port, command):
        """A chroot shares the host's network, so the server is kept to its loopback."""
        return [
            *(*self._buildah, "run", "--isolation=chroot", "--cap-drop=ALL"),
            *(f"--volume={self._folder / 'empty'}:{place}:ro" for place in ("/tmp", "/var/tmp")),
            *("--env=BASKETLAB_ADDRESS=127.0.0.1", f"--env=BASKETLAB_PORT={port}"),
            *(self._container, "--", *command),
        ]
