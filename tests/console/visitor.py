"""The console over plain HTTP, for what needs no browser."""

from lxml import html

from tests.support.web import Api

SIGN_IN = "/console/sign-in"
SECRET = "n7Gq-2xLp-Wz9c-Hd4v"
CONTACT = {
    "postal_infos.0.type": "loc",
    "postal_infos.0.name": "Front desk",
    "postal_infos.0.address.city": "Arnhem",
    "postal_infos.0.address.country": "NL",
    "email": "desk@example.net",
}


def record(user="desk", row=0):
    """The fields of a NAPTR."""
    regexp = f"!^.*$!sip:{user}@example.net!"
    fields = {"order": 100, "preference": 10, "flags": "u", "service": "E2U+sip", "regexp": regexp}
    return {f"naptrs.{row}.{name}": str(value) for name, value in fields.items()}


def tree(response):
    assert response.headers["content-type"].startswith("text/html"), response.text
    return html.fromstring(response.text)


def words(response):
    return " ".join(tree(response).find(".//main").text_content().split())


class Visitor(Api):
    def __init__(self, url, key="", **options):
        super().__init__(url, **options)
        self.csrf = ""
        if key:
            self.signed_in = self.submit(SIGN_IN, {"key": key}, follow=False)
            assert self.signed_in.status_code == 303, self.signed_in.text
            self.csrf = tree(self.get("/")).xpath("//input[@name='csrf']/@value")[0]

    def __enter__(self):
        """Signing in has opened it."""
        return self

    def fields(self, path):
        """What a browser would send of the page's form, untouched."""
        page = self.get(path)
        assert page.status_code == 200, words(page)
        (form,) = tree(page).xpath("//main//form[@method='post']")
        return dict(form.form_values())

    def submit(self, path, typed=None, follow=True):
        """None unticks a box."""
        fields = self.fields(path) | (typed or {})
        sent = {name: value for name, value in fields.items() if value is not None}
        return self.post(path, data=sent, follow_redirects=follow)

    def upload(self, content):
        files = {"file": ("changes.csv", content.encode())}
        return self.post("/console/batches", data={"csrf": self.csrf}, files=files)
