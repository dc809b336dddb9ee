"""Enketo in Chromium. It is installed into the work folder, and its pages are served on loopback."""

import shutil
import subprocess
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from tests.benchmarks import display, scale

_SOURCES = Path(__file__).with_name("enketo")
_FLAGS = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


class _Pages(SimpleHTTPRequestHandler):
    def end_headers(self):
        # Only an isolated page may read the clock finer than to 0.1 ms.
        self.send_header("Cross-Origin-Opener-Policy", "same-origin")
        self.send_header("Cross-Origin-Embedder-Policy", "require-corp")
        super().end_headers()

    def log_message(self, *_parts):
        pass


def _built(work):
    folder = shutil.copytree(_SOURCES, work / "enketo", dirs_exist_ok=True)
    install = ["npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"]
    for command in (install, ["node", "build.js"]):
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return folder / "site"


class Enketo:
    def __init__(self, chromium, url):
        self._chromium, self._url = chromium, url
        with self._page("transform") as page:
            self.version = page.context.browser.version
            self._forms = {
                size: page.evaluate("x => transform(x)", scale.xform(size)) for size in scale.SIZES
            }

    @contextmanager
    def _page(self, name):
        """In a browser of its own, with a real window."""
        browser = self._chromium.launch(executable_path=shutil.which("chromium"), headless=False, args=_FLAGS)
        try:
            page = browser.new_page(viewport={"width": display.WIDTH, "height": display.HEIGHT})
            page.goto(f"{self._url}/{name}.html")
            yield page
        finally:
            browser.close()

    def measure(self, items, plan):
        """Milliseconds for each opening and each answer of the `scale.Plan`, and bytes with one form open."""
        found = {"open": [], "answer": []}
        with self._page("page") as page:
            for _opening in range(plan.openings):
                found["open"].append(page.evaluate("form => openForm(form)", self._forms[items]))
                if "memory" not in found:
                    page.wait_for_timeout(display.SETTLING_SECONDS * 1000)
                    found["memory"] = display.memory(_processes(page.context.browser))
            for each in plan.answers:
                found["answer"].append(page.evaluate("each => answer(each)", each))
            assert page.evaluate("total()") == str(plan.total)
        return found


def _processes(browser):
    listed = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    main = psutil.Process(next(each["id"] for each in listed if each["type"] == "browser"))
    return [main, *main.children(recursive=True)]


@contextmanager
def enketo(work):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Pages, directory=_built(work))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            with sync_playwright() as playwright:
                yield Enketo(playwright.chromium, f"http://127.0.0.1:{server.server_port}")
        finally:
            server.shutdown()
