"""Safety notices: short signed records that report findings without waiting for the visit."""

from collections.abc import Sequence

from forms.errors import Refused
from forms.i18n import _
from forms.values import clean_text
from store.delivery import findings, signing
from store.identifiers import RecordId
from store.records import participants
from store.records.alert_tracking import RAISED, place_of_row
from store.records.content import record_row
from store.records.editing import finish, new_record
from store.records.views import alert_view, filing_of
from store.roles import Right
from store.safety.alerts import alert_row
from store.signed.chain import PlaceKind
from store.signed.payload import NOTICE_TYPE


def send_notice(signer: signing.Signer, alert_ids: Sequence[int], message: str) -> RecordId:
    """Signs a safety notice for alerts of one episode and queues it to be sent first. Returns its id."""
    session, casebook = signer.session, signer.session.casebook
    if not (message := clean_text(message)):
        raise Refused(_("Say what happened and what was done."))
    with session.change(Right.ASSESS) as transaction:
        db = transaction.db
        alerts = [alert_row(db, each) for each in alert_ids]
        if len({alert_view(db, alert).episode for alert in alerts}) != 1:
            raise Refused(_("A notice covers the alerts of one visit."))
        if not (participant := filing_of(db, alerts[0]).participant):
            raise Refused(_("The row names no participant, so report it by phone, or import it corrected."))
        participants.ensure(transaction, participant)
        spec = record_row(db, alerts[0].record).spec if alerts[0].record else casebook.study().hash
        day = transaction.now.date()
        editor = new_record(casebook, transaction, "notice", participant, NOTICE_TYPE, day, spec)
        editor.set_record("about", findings.record_of(alerts[0]))
        editor.set_record("message", editor.text(message))
        for alert in alerts:
            editor.put(place_of_row(PlaceKind.ALERT, alert), RAISED)
            alert.notice = editor.record.id
        finish(editor)
        signing.freeze(signer, transaction, editor.record, editor.content, alerts)
        about = alerts[0].record or editor.record.id
        transaction.log("safety notice signed", "record", about, new=editor.record.id)
    return editor.record.id
