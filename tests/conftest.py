import json
import os
import shutil
import subprocess
import sys
import time
from urllib.parse import quote

import pytest
from hypothesis import HealthCheck, settings

# Seeded and quick. The first example may wait for numba, so there is no deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Chromium's own calls home, which have nothing to do with the site.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def unavailable(what):
    if os.environ.get("CI"):
        pytest.fail(f"CI must have {what}")
    pytest.skip(f"needs {what}")


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (chromium := next(found, None)):
        unavailable("Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


class Lab:
    """JupyterLab on loopback, asked to open and save files as its own page asks."""

    def __init__(self, folder, arguments, home):
        import requests

        places = {f"JUPYTER_{what}_DIR": str(home) for what in ("CONFIG", "DATA", "RUNTIME")}
        options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
        options += ["--LanguageServerManager.autodetect=False"]  # which would start Node.js
        self.log, self.home, self.session = home / "log", home, requests.Session()
        self.session.trust_env = False  # no proxy
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "jupyterlab", *arguments, *options],
                cwd=folder,
                env=os.environ | places,
                stdout=log,
                stderr=log,
            )

    def wait(self):
        deadline = time.monotonic() + 120
        while not self.listens():
            assert self.process.poll() is None and time.monotonic() < deadline, self.log.read_text()
            time.sleep(0.1)
        return self

    def listens(self):
        """It writes down its address some time before it does."""
        try:
            (about,) = (json.loads(path.read_bytes()) for path in self.home.glob("jpserver-*.json"))
            self.url, self.session.params = about["url"], {"token": about["token"]}
            return self.session.get(f"{self.url}api/status", timeout=120).ok
        except (ValueError, OSError):
            return False

    def ask(self, method, path, **options):
        address = f"{self.url}api/contents/{quote(path)}"
        answer = self.session.request(method, address, timeout=120, **options)
        assert answer.ok, answer.text
        return answer.json()

    def open(self, path):
        import nbformat

        return nbformat.from_dict(self.ask("GET", path, params={"type": "notebook"})["content"])

    def save(self, path, notebook):
        self.ask("PUT", path, json={"type": "notebook", "format": "json", "content": notebook})

    def check_pairing(self, path, source):
        """An edit in Jupyter reaches both files, and one made to the `.py` reaches Jupyter."""
        notebook = self.open(path)
        notebook.cells[0].source += "\n\nEdited in Jupyter."
        self.save(path, notebook)
        for file in (source, source.with_suffix(".ipynb")):
            assert "Edited in Jupyter." in file.read_text("utf-8"), file
        source.write_text(source.read_text("utf-8").replace("in Jupyter.", "by hand."), "utf-8")
        assert self.open(path).cells[0].source.endswith("Edited by hand.")


@pytest.fixture
def lab(tmp_path_factory):
    """Starts JupyterLab in a folder, with these arguments and none of this user's settings."""
    started = []

    def start(folder, *arguments):
        started.append(Lab(folder, arguments, tmp_path_factory.mktemp("jupyter")))
        return started[-1].wait()

    yield start
    for server in started:
        server.process.kill()
        server.process.wait()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"site", "browser", "lab"} & set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.slow)
