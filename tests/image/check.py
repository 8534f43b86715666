"""Build the Dockerfile, start its server as the image's own user, and use it. .ci/image runs this with "docker" or "buildah"."""

import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import docx
from playwright.sync_api import expect, sync_playwright

from benchmarks import browsing, visitor
from benchmarks.serving import BROWSER_FLAGS, PATIENCE, find_browser, free_port, running, wait_until
from tests.image.engines import Buildah, Docker
from tests.intake.files import BINARY_FORMATS

TRIAL = visitor.own_trial("image")
ROWS = [line.split(",") for line in TRIAL.content.decode().splitlines()]
# The Dockerfile deletes parts of the libraries. These two programs show that nothing needs them.
IMPORT_ALL = """
import importlib, pkgutil, basket_core
for module in pkgutil.walk_packages(basket_core.__path__, "basket_core."):
    importlib.import_module(module.name)
"""
READ_ALL = """
import json, pathlib, sys, tempfile, basket_core as bc
with tempfile.TemporaryDirectory() as folder:
    for ending, content in json.load(sys.stdin).items():
        (file := pathlib.Path(folder, "trial." + ending[:3])).write_bytes(bytes.fromhex(content))
        baskets = bc.analyze(bc.read_trial(file), p0=0.15, engine="exact").baskets
        print(json.dumps({basket.name: [basket.responders, basket.n] for basket in baskets}))
"""
WRITABLE = "for folder in / /tmp /var/tmp /opt/basketlab /var/cache/basketlab; do [ -w $folder ] && echo $folder; done"


class Container:
    def __init__(self, engine):
        self.engine, self.port = engine, free_port()

    def run(self, *command, given=""):
        return subprocess.run(
            self.engine.beside_server(self.port, command), input=given, text=True, capture_output=True
        )

    def output(self, *command, given=""):
        done = self.run(*command, given=given)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def is_healthy(self):
        """By the Dockerfile's own HEALTHCHECK."""
        form, *command = self.engine.config["Healthcheck"]["Test"]
        assert form == "CMD"
        return self.run(*command).returncode == 0


def check_contents(container):
    assert container.output("id", "--user") == "10001"
    assert container.output("sh", "-c", WRITABLE) == "/var/cache/basketlab"
    container.output("python", "-c", IMPORT_ALL)
    files = json.dumps({name: write(ROWS).hex() for name, write in BINARY_FORMATS.items()})
    read = [json.loads(line) for line in container.output("python", "-c", READ_ALL, given=files).splitlines()]
    assert read == [json.loads(json.dumps(TRIAL.counts))] * len(BINARY_FORMATS)


def check_word_file(file):
    """Every figure that has a caption has its picture."""
    pictures = [name for name in zipfile.ZipFile(file).namelist() if name.startswith("word/media/")]
    document = docx.Document(file)
    captions = [
        one.text
        for one in document.paragraphs
        if one.style.name == "Caption" and one.text.startswith("Figure")
    ]
    assert pictures and len(document.inline_shapes) == len(captions), captions


def check_pages(url):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=find_browser(), args=BROWSER_FLAGS).new_page()
        page.set_default_timeout(1000 * PATIENCE)
        expect.set_options(timeout=1000 * PATIENCE)

        print("Image: an upload, and its forest plot", flush=True)
        page.goto(f"{url}/data")
        visitor.upload(page, TRIAL)
        visitor.see_results(page)
        drawn = " ".join(browsing.chart_text(page))
        assert all(name in drawn for name in TRIAL.counts), drawn

        print("Image: the Design page, and its Word file", flush=True)
        browsing.go(page, "Design")
        expect(page.locator(".rule")).to_have_text("1/9, 8/34")
        browsing.sharpened(page)
        check_word_file(browsing.download(page, "Word section"))

        print("Image: the Help page", flush=True)
        visitor.read_tutorial(page, url)


def check(engine):
    print(f"Image: building with {engine.description}", flush=True)
    with engine.built():
        container = Container(engine)
        assert not container.is_healthy(), "The health check passes without a server."
        with running(engine.server(container.port), container.port, health="/_stcore/health") as server:
            print("Image: its user, its health check and its libraries", flush=True)
            assert container.is_healthy(), server.log()
            check_contents(container)
            check_pages(server.url)
            wait_until(lambda: "The sampler is ready." in server.log(), "the sampler is compiled")
            assert "Traceback" not in server.log(), server.log()
            size = container.run(
                "du", "--summarize", "--one-file-system", "--block-size=MB", "/"
            ).stdout.split()[0]
    print(f"The image works. It holds {size}, built with {engine.description}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Docker() if sys.argv[1] == "docker" else Buildah(Path(scratch)))
