"""One project of ODK Central, reached as a web user. Its error texts are never passed on."""

import re
from typing import Any
from urllib.parse import quote, urlsplit

from forms.errors import Refused
from forms.i18n import _
from sync.connectors.base import Link
from sync.failures import NeedsPerson, SignInAgain
from sync.http.transport import Reply, not_the_edc

_SESSION = "odk session"
_EXTENDED = {"X-Extended-Metadata": "true"}

Json = dict[str, Any]


class Api:
    """A client for one project. Paths are relative to the project."""

    def __init__(self, link: Link) -> None:
        self._link, url = link, urlsplit(link.transport.url)
        if not (found := re.fullmatch(r"(.*?)(?:/v1)?/projects/([0-9]+)(?:/.*)?", url.path)):
            raise Refused(_("Give the project's address, such as https://central.example.org/projects/1."))
        self._email = link.options.get("email", "").strip()
        if "/key/" in found[1] or not self._email:
            raise Refused(_("ODK Central needs a web user's e-mail address and password."))
        root, self._project = f"{url.scheme}://{url.netloc}{found[1]}/v1", f"projects/{found[2]}"
        self.address = f"{root}/{self._project}"
        self._transport = link.transport.at(root)
        # The session is kept between rounds, because each login is slow and adds to Central's audit log.
        self._token: str = (link.recall(_SESSION) or {}).get(self._email, "")

    def log_in(self) -> None:
        given = {"email": self._email, "password": self._link.token}
        reply = self._transport.request("POST", "sessions", json=given)
        if reply.status in (400, 401):
            _problem(reply)
            raise SignInAgain(_("ODK Central does not accept this e-mail address and password."))
        if reply.status >= 400:
            raise NeedsPerson(_("There is no ODK Central at this address that takes a login by password."))
        token = _object(reply).get("token")
        if not isinstance(token, str) or not token:
            raise not_the_edc()
        self._token = token

    def request(self, method: str, path: str, headers: dict[str, str] | None = None, **content: Any) -> Reply:
        """Sends a request, and logs in at most once if needed.

        A 401 that is returned therefore means a missing permission, which is how OpenRosa reports one.
        """

        def attempt() -> Reply:
            sent = (headers or {}) | {"Authorization": f"Bearer {self._token}"}
            return self._transport.request(method, self._project + path, headers=sent, **content)

        if self._token and (reply := attempt()).status != 401:
            return reply
        self.log_in()
        self._link.remember(_SESSION, {self._email: self._token})
        return attempt()

    def read(self, path: str, **content: Any) -> Reply | None:
        """Gets a resource, or returns None if it does not exist."""
        reply = self.request("GET", path, **content)
        if reply.status == 404:
            _problem(reply)
            return None
        return _successful(reply)

    def about(self, path: str, **content: Any) -> Json | None:
        return _object(reply) if (reply := self.read(path, **content)) else None

    def project(self) -> Json:
        """Returns the project's details, including the account's permissions as `verbs`."""
        if not (project := self.about("", headers=_EXTENDED)):
            raise NeedsPerson(_("ODK Central has no project with this number."))
        if not isinstance(project.get("verbs"), list):
            raise not_the_edc()
        return project

    def listing(self, form: str, **options: str) -> list[Json]:
        """Lists a form's submissions through OData."""
        params = {f"${name}": value for name, value in options.items()}
        return _objects(
            (self.about(f"/forms/{form}.svc/Submissions", params=params) or {"value": []}).get("value")
        )

    def comments(self, submission: str) -> list[Json]:
        reply = self.read(f"{submission}/comments", headers=_EXTENDED)
        return _objects(reply.json()) if reply else []

    def comment(self, submission: str, body: str) -> None:
        _successful(self.request("POST", f"{submission}/comments", json={"body": body}))

    def submit(self, xml: bytes, files: dict[str, bytes], note: str = "") -> int:
        """Submits through OpenRosa and returns the HTTP status.

        The response's text is ignored, because it can be wrong when two requests overlap.
        """
        parts = {"xml_submission_file": ("submission.xml", xml, "text/xml")}
        # Central does not give back the bytes of a file that is labelled as JSON.
        parts |= {name: (name, content, "application/octet-stream") for name, content in files.items()}
        headers = {"X-OpenRosa-Version": "1.0"} | ({"X-Action-Notes": quote(note)} if note else {})
        reply = self.request("POST", "/submission", headers, files=parts)
        if reply.status in (401, 403):
            raise no_right_to_submit()
        if b"OpenRosaResponse" not in reply.body:
            raise not_the_edc()
        return reply.status


def no_right_to_submit() -> NeedsPerson:
    return NeedsPerson(_("This account may not submit to the project. Give it the role Data Collector too."))


def no_right_to_read() -> NeedsPerson:
    return NeedsPerson(
        _("This account may not read the project's submissions back. Give it the role Project Viewer too.")
    )


def _successful(reply: Reply) -> Reply:
    if reply.status in (401, 403):
        _problem(reply)
        raise no_right_to_read()
    if reply.status >= 400:
        sentence = _("ODK Central refuses a request (code {code}). Tell its administrator.")
        raise NeedsPerson(sentence.format(code=_problem(reply)))
    return reply


def problem_code(reply: Reply) -> float | None:
    """Returns Central's error code, or None if the request succeeded."""
    return _problem(reply) if reply.status >= 400 else None


def _problem(reply: Reply) -> float:
    """Returns Central's error code. An error response without one did not come from Central."""
    code = _object(reply).get("code")
    if not isinstance(code, int | float):
        raise not_the_edc()
    return code


def _object(reply: Reply) -> Json:
    return _objects([reply.json()])[0]


def _objects(value: Any) -> list[Json]:
    if not isinstance(value, list) or not all(isinstance(each, dict) for each in value):
        raise not_the_edc()
    return value
