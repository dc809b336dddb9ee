"""Steps for visits in parts."""

from forms.engine.examples import example_answers
from store.delivery import receiving
from store.records import answers, record_forms, visits
from tests.support.sites import DAY, PARTICIPANT, Site, as_answers


def as_colleague(site, user="colleague", role="rater"):
    """The same computer, used by another account."""
    return Site(site.folder, site.colleague(user, role), site.recovery_key)


def fill_forms(site, record, forms, given=None, seed=0):
    """Gives these answers, and completes only these forms."""
    for form in forms:
        record_forms.open_form(site.session, record, form)
    if given:
        answers.set_answers(site.session, record, as_answers(given))
    while rest := {
        key: answer
        for key, answer in dict(example_answers(site.view(record).evaluation, seed)).items()
        if key.form in forms
    }:
        view = site.answer(record, rest).view
        if all(each.progress.complete for each in view.forms if each.name in forms):
            break
    else:
        # To avoid an alert, the answers made up for the other forms may have skipped one of these.
        evaluation = site.view(record).evaluation
        unfinished = [
            each for each in evaluation.forms if each in forms and not evaluation.progress(each).complete
        ]
        if rest := dict(example_answers(evaluation, seed, forms=unfinished)):
            site.answer(record, rest)
    return record


def signed_part(site, forms, given=None, visit_type="Baseline", day=DAY, participant=PARTICIPANT, seed=0):
    record = fill_forms(site, site.start(participant, visit_type, day), forms, given, seed)
    site.sign(record, partial=True)
    return record


def carry(source, target, record):
    for envelope in visits.signed_revisions(source.session, record):
        receiving.receive(target.casebook, envelope, {})


def last_envelope(site, record):
    return visits.signed_revisions(site.session, record)[-1]
