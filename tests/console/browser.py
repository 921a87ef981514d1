"""Headless Chromium, which reaches loopback only and checks each page that it is shown."""

from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

from tests.support import needs

FLAGS = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-quic", "--no-first-run", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
WIDE, NARROW = {"width": 1280, "height": 800}, {"width": 375, "height": 740}


@contextmanager
def chromium():
    program = needs.program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        try:
            yield browser
        finally:
            browser.close()


class Tab:
    def __init__(self, browser, url, **options):
        self.context = browser.new_context(base_url=url, **{"viewport": WIDE} | options)
        self.page = self.context.new_page()
        self.page.set_default_timeout(60_000)
        self.faults = []
        self.page.on("console", self._heard)
        self.page.on("request", lambda sent: sent.url.startswith(url) or self.faults.append(sent))

    def _heard(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(message.text)

    def sign_in(self, key):
        self.page.goto("/")
        self.click("Sign in")
        self.fill({"API key": key})
        self.click("Sign in")
        return self

    def fill(self, values):
        for label, value in values.items():
            self.page.get_by_label(label, exact=True).first.fill(value)

    def choose_file(self, label, name, content):
        file = {"name": name, "mimeType": "text/plain", "buffer": content}
        self.page.get_by_label(label).set_input_files(file)

    def click(self, name):
        """A button or link that leads to another page."""
        button, link = (self.page.get_by_role(r, name=name, exact=True) for r in ("button", "link"))
        with self.page.expect_navigation():
            button.or_(link).first.click()

    @property
    def text(self):
        return " ".join(self.page.locator("main").inner_text().split())

    def shows(self, *texts):
        shown = self.text
        assert all(text in shown for text in texts), shown

    def audit(self, *texts):
        """The page has these texts, no serious fault by axe-core, and fits its window."""
        self.shows(*texts)
        found = Axe().run(self.page).response["violations"]
        serious = [
            (each["id"], [node["html"] for node in each["nodes"]])
            for each in found
            if each["impact"] in ("serious", "critical")
        ]
        assert not serious, (self.page.url, serious)
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
