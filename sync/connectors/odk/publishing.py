"""Publishes each version of a study as a version of its form."""

from forms.i18n import _
from forms.study import Study
from sync.connectors.odk.api import Api, Json, problem_code
from sync.connectors.odk.xform import form_id, form_version, xform
from sync.failures import NeedsPerson, Rejected

# A new study version may drop a variable. Central warns of that, and the warning is ignored.
_DESPITE_WARNINGS = {"ignoreWarnings": "true"}


def is_published(api: Api, study: Study) -> bool:
    return api.about(f"/forms/{form_id(study)}/versions/{form_version(study)}") is not None


def usable_form(api: Api, study: Study) -> Json | None:
    """Returns the form, or None if there is none. Raises if the form is closed or encrypted."""
    form = api.about(f"/forms/{form_id(study)}")
    if form and form.get("state") == "closed":
        raise NeedsPerson(
            _("The form {name} is closed in ODK Central. Ask its manager to open it.").format(
                name=form_id(study)
            )
        )
    if form and form.get("keyId"):
        raise encrypted()
    return form


def encrypted() -> NeedsPerson:
    return NeedsPerson(_("The project is encrypted in ODK Central, so nothing sent to it can be read back."))


def publish(api: Api, study: Study) -> None:
    path, form = f"/forms/{form_id(study)}", usable_form(api, study)
    if is_published(api, study):
        return
    if api.project().get("keyId"):
        raise encrypted()
    headers, content = {"Content-Type": "application/xml"}, xform(study)
    if form is None:
        reply = api.request(
            "POST", "/forms", headers, data=content, params=_DESPITE_WARNINGS | {"publish": "true"}
        )
    elif "form.update" not in api.project()["verbs"]:
        raise unpublished(study)
    elif (draft := api.about(f"{path}/draft")) and draft.get("version") != form_version(study):
        sentence = _("The form {name} has someone's draft in ODK Central. Ask them to publish or abandon it.")
        raise Rejected(sentence.format(name=form_id(study)))
    else:
        reply = api.request("POST", f"{path}/draft", headers, data=content, params=_DESPITE_WARNINGS)
        if reply.status < 400:
            reply = api.request("POST", f"{path}/draft/publish")
    if reply.status in (401, 403):
        raise unpublished(study)
    # Another laptop may have published it in the same moment.
    if not is_published(api, study):
        sentence = _(
            "ODK Central does not take this version of the study's form (code {code}). "
            "Upload the file from “visitbook odk xform” there to see why."
        )
        raise Rejected(sentence.format(code=problem_code(reply)))


def unpublished(study: Study) -> Rejected:
    sentence = _(
        "Version {version} of the form {name} is not published, and this account may not publish it. "
        "Give a project manager the file from “visitbook odk xform”."
    )
    return Rejected(sentence.format(version=form_version(study), name=form_id(study)))
