"""Each EDC as the contract suite sees it. What it holds is read without the connector's code."""

import pytest
import requests
from lxml import etree
from redcap import Project

from store.signed.envelope import Envelope
from sync.client import connection


def only(*names):
    """For tests of what not every EDC has. A real one joins its stand-in."""
    return pytest.mark.parametrize("edc", [*names, *(f"real {name}" for name in names)], indirect=True)


class Edc:
    kind, options = "", None

    def connect(self, site, url=None):
        connection.connect(site.session, url or self.url, self.secret, self.kind, self.options or {})

    def revisions(self, participant):
        """The signed payloads, in the order of their arrival."""
        raise NotImplementedError

    def visits(self, participant):
        """For each record that counts, its present values by `form.variable` or `form.variable.row`."""
        raise NotImplementedError


class HubEdc(Edc):
    kind = "hub"

    def __init__(self, hub, study):
        self.server, self.study, self.url = hub, study, hub.url

    def connect(self, site, url=None):
        connection.connect(site.session, url or self.url, self.server.invite(site.casebook.site))

    def revisions(self, participant):
        return [each for each in self.server.envelopes() if each.payload.participant == participant]

    def visits(self, participant):
        by_number = sorted(self.server.envelopes(), key=lambda each: each.payload.revision)
        found = {}
        for record, envelope in {each.payload.record: each for each in by_number}.items():
            payload = envelope.payload
            if payload.participant == participant and not payload.void and payload.kind != "notice":
                evaluation = envelope.evaluation(self.study)
                found[record] = {
                    ".".join(str(part) for part in key if part): answer.value or answer.exceptional.text
                    for form in evaluation.forms
                    for key, answer in evaluation.data(form).items()
                }
        return found


class RedcapEdc(Edc):
    """A project made from the contract study's dictionary, read and edited through PyCap."""

    kind = "redcap"

    def __init__(self, url, token, study, server=None):
        self.study, self.server = study, server
        self.url, self.secret, self.project = url, token, Project(url, token)

    def rows(self, participant):
        return self.project.export_records(records=[participant])

    def revisions(self, participant):
        places = [row["redcap_repeat_instance"] for row in self.rows(participant) if row["vb_sig_file"]]
        files = (
            self.project.export_file(participant, "vb_sig_file", "signatures_arm_1", each) for each in places
        )
        return [Envelope.from_bytes(content) for content, _headers in files]

    def _visit_rows(self, participant):
        """Each row with its record and its row number in the visit."""
        rows = self.rows(participant)
        records = {
            (row["redcap_event_name"], row["redcap_repeat_instance"] or 1): row["vb_record"]
            for row in rows
            if row["vb_record"]
        }
        for row in rows:
            visit, number = row["redcap_repeat_instance"] or 1, 0
            if row["redcap_repeat_instrument"] == "meta_drugs":
                visit, number = visit // 1000 + 1, visit % 1000
            yield records.get((row["redcap_event_name"], visit)), number, row

    def visits(self, participant):
        found = {}
        for record, number, row in self._visit_rows(participant):
            for column, value in row.items():
                name, box, code = column.partition("___")
                form, _, variable = name.partition("_")
                ours = form in ("body", "meta") and not name.endswith("_complete")
                if ours and value not in ("", "0" if box else ""):
                    values = found.setdefault(record, {})
                    key = f"{form}.{variable}" + (f".{number}" if number else "")
                    code = {"_2": "-2", "a_b": "a b"}.get(code, code.upper())
                    values[key] = ";".join(filter(None, [values.get(key), code])) if box else value
        return found

    def edit(self, participant, record, name, value):
        row = next(
            row for owner, _, row in self._visit_rows(participant) if owner == record and row["body_mood"]
        )
        place = {key: row[key] for key in row if key == "subjid" or key.startswith("redcap_")}
        self.project.import_records([place | {name.replace(".", "_"): value}], overwrite="overwrite")


class OdkEdc(Edc):
    kind = "odk"

    def __init__(self, url, email, password, study, server=None):
        self.study, self.server = study, server
        self.url, self.secret, self.options = url, password, {"email": email}
        self.form, self.http = f"/forms/visitbook-{study.id}", requests.Session()
        self.root = url.partition("/projects/")[0]
        session = self.http.post(f"{self.root}/sessions", json={"email": email, "password": password})
        self.http.cookies.clear()
        self.http.headers["Authorization"] = f"Bearer {session.json()['token']}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.http.delete(self.url + self.form)
        self.http.delete(f"{self.root}/sessions/current")
        self.http.close()

    def call(self, method, path, **content):
        response = self.http.request(method, self.url + path, timeout=30, **content)
        response.raise_for_status()
        return response

    def path(self, record):
        return f"{self.form}/submissions/uuid:{record}"

    def xml(self, record):
        return etree.fromstring(self.call("GET", f"{self.path(record)}.xml").content)

    def versions(self, record):
        return self.call("GET", f"{self.path(record)}/versions").json()

    def _records(self):
        listing = self.http.get(f"{self.url}{self.form}.svc/Submissions")
        rows = [] if listing.status_code == 404 else listing.json()["value"]
        return [row["__id"].removeprefix("uuid:") for row in rows]

    def revisions(self, participant):
        envelopes = [
            Envelope.from_bytes(self.call("GET", f"{self.path(record)}/attachments/{slot.text}").content)
            for record in self._records()
            for slot in self.xml(record).iterfind("visit/revisions/file")
        ]
        return [each for each in envelopes if each.payload.participant == participant]

    def visits(self, participant):
        found = {}
        for record in self._records():
            data = self.xml(record)
            if data.findtext("visit/participant") != participant:
                continue
            for form, group in (("body", "body"), ("meta", "meta-form")):
                for leaf in data.xpath(f"{group}//*[not(*) and text() and name() != 'enr']"):
                    key = ".".join(filter(None, [form, leaf.tag, leaf.getparent().findtext("enr")]))
                    value = (
                        leaf.text.replace(" ", ";").replace("%20", " ") if leaf.tag == "senses" else leaf.text
                    )
                    found.setdefault(record, {})[key] = {"9998": "MISSING", "9997": "NOTAPPL"}.get(
                        value, value
                    )
        return found

    def edit(self, participant, record, name, value):
        """As Central's own editor does it: a new version that deprecates the present one."""
        data = self.xml(record)
        data.find(name.replace(".", "/")).text = value
        meta = data.find("meta")
        old, meta[:] = meta.findtext("instanceID"), []
        etree.SubElement(meta, "instanceID").text = f"uuid:edit-{record}-{len(self.versions(record))}"
        etree.SubElement(meta, "deprecatedID").text = old
        files = {"xml_submission_file": ("edit.xml", etree.tostring(data), "text/xml")}
        self.call("POST", "/submission", files=files, headers={"X-OpenRosa-Version": "1.0"})

    def comment(self, record, body):
        self.call("POST", f"{self.path(record)}/comments", json={"body": body})

    def review(self, record, state):
        self.call("PATCH", self.path(record), json={"reviewState": state})
