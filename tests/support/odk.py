"""A stand-in for one ODK Central project, giving the answers observed of backend v2026.2.2.

The contract suite runs the same tests against a real server, which keeps the two alike.
"""

import json
import re
import secrets
from datetime import UTC, datetime, timedelta

from lxml import etree

from tests.support.standin import Reply, StandIn

EMAIL, PASSWORD = "demo.manager@example.invalid", "demo password"
VIEWER = {"project.read", "form.read", "submission.read", "submission.list"}
COLLECTOR = {"project.read", "form.read", "submission.create"}
MANAGER = VIEWER | COLLECTOR | {"form.create", "form.update", "submission.update", "submission.delete"}


def _problem(code, message="", **details):
    return Reply(int(code), {"code": code, "message": message, "details": details})


def rosa(status, message):
    nature = "" if status == 201 else "error"
    body = f'<message nature="{nature}">{message}</message>'
    root = f'<OpenRosaResponse xmlns="http://openrosa.org/http/response" items="0">{body}</OpenRosaResponse>'
    return Reply(status, root, "text/xml")


def _text(xml, path):
    return etree.fromstring(xml).findtext("/".join(f"{{*}}{name}" for name in path.split("/")))


class Central(StandIn):
    def __init__(self):
        super().__init__()
        self.verbs, self.sessions = set(MANAGER), set()
        self.forms = {}
        self.clock = datetime(2026, 3, 2, tzinfo=UTC)

    def _now(self):
        self.clock += timedelta(seconds=1)
        return self.clock.strftime("%Y-%m-%dT%H:%M:%S.000Z")

    @property
    def url(self):
        return f"{self.address}/v1/projects/1"

    def _need(self, verb):
        if verb not in self.verbs:
            raise _problem(403.1, "The authentication you provided does not have rights")

    def answer(self, request):
        if (request.method, request.path) == ("POST", "/v1/sessions"):
            if json.loads(request.body) != {"email": EMAIL, "password": PASSWORD}:
                return _problem(401.2, "Could not authenticate with the provided credentials.")
            self.sessions.add(token := secrets.token_hex(32))
            return Reply(200, {"token": token})
        token = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if request.path == "/v1/projects/1/submission":
            allowed = token in self.sessions and "submission.create" in self.verbs
            return self._submit(request) if allowed else rosa(401, "Could not authenticate")
        if token not in self.sessions:
            return _problem(401.2, "Could not authenticate with the provided credentials.")
        if (request.method, request.path) == ("DELETE", "/v1/sessions/current"):
            self.sessions.remove(token)
            return Reply(200, {"success": True})
        if request.path == "/v1/projects/1":
            self._need("project.read")
            return Reply(200, {"id": 1, "name": "Demo project", "verbs": sorted(self.verbs)})
        if request.path == "/v1/projects/1/forms":
            return self.create(request.body)
        found = re.fullmatch(r"/v1/projects/1/forms/([\w-]+)(.*)", request.path)
        if not found or found[1] not in self.forms:
            return _problem(404.1, "Could not find the resource you were looking for.")
        return self._form(request, self.forms[found[1]], found[2])

    def create(self, xform):
        self._need("form.create")
        name = etree.fromstring(xform).find(".//{*}instance")[0].get("id")
        if name in self.forms:
            return _problem(409.3, "A resource already exists")
        self.forms[name] = {"id": name, "state": "open", "versions": {}, "submissions": {}, "draft": xform}
        return self._publish(self.forms[name])

    def _publish(self, form):
        tree = etree.fromstring(form["draft"])
        version = tree.find(".//{*}instance")[0].get("version")
        if version in form["versions"]:
            return _problem(409.6, "a published form has already existed")
        binary = [bind.get("nodeset") for bind in tree.iterfind(".//{*}bind[@type='binary']")]
        form["versions"][version] = [path.removeprefix("/data/") for path in binary]
        form["draft"] = None
        return Reply(200, {"success": True, "xmlFormId": form["id"], "version": version})

    def _form(self, request, form, rest):
        about = {"xmlFormId": form["id"], "state": form["state"], "keyId": None}
        if request.method == "PATCH" and not rest:
            form["state"] = json.loads(request.body)["state"]
        if not rest:
            return Reply(200, about | {"version": list(form["versions"])[-1]})
        if rest.startswith("/versions/") and (version := rest.split("/")[2]) in form["versions"]:
            return Reply(200, about | {"version": version})
        if rest == "/draft":
            if request.method == "GET":
                return Reply(200, about) if form["draft"] else _problem(404.1)
            self._need("form.update")
            form["draft"] = request.body
            return Reply(200, {"success": True})
        if rest == "/draft/publish":
            return self._publish(form)
        self._need("submission.read")
        live = {name: each for name, each in form["submissions"].items() if not each["deleted"]}
        if rest == ".svc/Submissions":
            since = request.query.get("$filter", "").removeprefix("__system/updatedAt gt ")
            listed = {name: each for name, each in live.items() if not since or each["updated"] > since}
            select = request.query.get("$select", "")
            return Reply(200, {"value": [self._odata(name, each, select) for name, each in listed.items()]})
        found = re.fullmatch(r"/submissions/([\w:-]+)(.*)", rest)
        if found and found[2] == "/restore":
            form["submissions"][found[1]]["deleted"] = False
            return Reply(200, {"success": True})
        if not found or found[1] not in live:
            return _problem(404.1, "Could not find the resource you were looking for.")
        return self._submission(request, live[found[1]], found[2])

    def _odata(self, name, submission, select):
        xml = list(submission["versions"].values())[-1]
        paths = [path for path in select.split(",") if path.startswith("visit/")]
        visit = {path.partition("/")[2]: _text(xml, path) or None for path in paths}
        system, meta = (
            {"updatedAt": submission["updated"] or None},
            {"instanceID": _text(xml, "meta/instanceID")},
        )
        return {"__id": name, "__system": system, "visit": visit, "meta": meta}

    def _submission(self, request, submission, rest):
        versions = submission["versions"]
        match request.method, rest.split("/")[1:] or [rest]:
            case "GET", [""]:
                first, *_ = versions
                about = {"instanceId": first, "currentVersion": {"instanceId": list(versions)[-1]}}
                return Reply(
                    200,
                    about | {"reviewState": submission["review"], "updatedAt": submission["updated"] or None},
                )
            case "GET", [".xml"]:
                return Reply(200, list(versions.values())[-1], "application/xml")
            case "GET", ["versions"]:
                return Reply(200, [{"instanceId": name} for name in reversed(versions)])
            case "GET", ["versions", name] if name.removesuffix(".xml") in versions:
                return Reply(200, versions[name.removesuffix(".xml")], "application/xml")
            case "GET", ["attachments", name] if submission["files"].get(name):
                return Reply(200, submission["files"][name], "application/octet-stream")
            case "GET", ["comments"]:
                return Reply(200, submission["comments"][::-1])
            case "POST", ["comments"]:
                comment = {
                    "body": json.loads(request.body)["body"],
                    "createdAt": self._now(),
                    "actorId": 5,
                    "actor": {"displayName": EMAIL},
                }
                submission["comments"].append(comment)
                return Reply(200, comment)
            case "PATCH", [""]:
                submission["review"] = json.loads(request.body)["reviewState"]
                submission["updated"] = self._now()
                return Reply(200, {"reviewState": submission["review"]})
            case "DELETE", [""]:
                submission["deleted"] = True
                return Reply(200, {"success": True})
        return _problem(404.1, "Could not find the resource you were looking for.")

    def _submit(self, request):
        if request.headers.get("X-OpenRosa-Version") != "1.0" or "xml_submission_file" not in request.files:
            return rosa(400, "An expected header field or part is missing")
        xml = request.files["xml_submission_file"][1]
        root = etree.fromstring(xml)
        form = self.forms.get(root.get("id"))
        if not form or root.get("version") not in form["versions"]:
            return rosa(404, f"The form version {root.get('version')} does not exist")
        if form["state"] == "closed":
            return rosa(409, "This form is not currently accepting submissions.")
        name, deprecated = _text(xml, "meta/instanceID"), _text(xml, "meta/deprecatedID")
        submissions = form["submissions"].values()
        submission = next((each for each in submissions if (deprecated or name) in each["versions"]), None)
        if deprecated and (submission is None or submission["deleted"]):
            return rosa(404, "The deprecatedID could not be found")
        if submission is None:
            submission = {
                "versions": {name: xml},
                "files": {},
                "comments": [],
                "review": None,
                "deleted": False,
                "updated": "",
            }
            form["submissions"][name] = submission
        elif submission["deleted"]:
            return rosa(409, "This submission has been deleted. You may not resubmit it.")
        elif deprecated == (current := list(submission["versions"])[-1]):
            submission["versions"][name], submission["review"] = xml, "edited"
            submission["updated"] = self._now()
        elif name != current:
            return rosa(409, "The copy you edited is out of date")
        elif xml != submission["versions"][name]:
            return rosa(409, "A submission already exists with this ID, but with different XML.")
        sent = {
            name: json.dumps({"type": "Buffer", "data": [*content]})
            if kind == "application/json"
            else content
            for name, content, kind in request.files.values()
        }
        slots = [slot.text for path in form["versions"][root.get("version")] for slot in root.iterfind(path)]
        submission["files"] = {slot: sent.get(slot) or submission["files"].get(slot) for slot in slots}
        return rosa(201, "full submission upload was successful!")
