"""Safety notices: short signed records that report findings without waiting for the visit."""

from collections.abc import Sequence

from forms.errors import Refused
from forms.i18n import _
from forms.values import clean_text
from store.delivery import signing
from store.identifiers import RecordId
from store.records.alert_tracking import RAISED, place_of_row
from store.records.content import record_row
from store.records.editing import finish, new_record
from store.roles import Right
from store.safety.alerts import alert_row
from store.signed.chain import PlaceKind
from store.signed.payload import NOTICE_TYPE


def send_notice(signer: signing.Signer, alert_ids: Sequence[int], message: str) -> RecordId:
    """Signs a safety notice for alerts of one record and queues it to be sent first. Returns its id."""
    session = signer.session
    if not (message := clean_text(message)):
        raise Refused(_("Say what happened and what was done."))
    with session.change(Right.ASSESS) as transaction:
        alerts = [alert_row(transaction.db, each) for each in alert_ids]
        if len({alert.record for alert in alerts}) != 1:
            raise Refused(_("A notice covers the alerts of one visit."))
        about = record_row(transaction.db, alerts[0].record)
        day = transaction.now.date()
        editor = new_record(
            session.casebook, transaction, "notice", about.participant, NOTICE_TYPE, day, about.spec
        )
        editor.set_record("about", about.id)
        editor.set_record("message", editor.text(message))
        for alert in alerts:
            editor.put(place_of_row(PlaceKind.ALERT, alert), RAISED)
            alert.notice = editor.record.id
        finish(editor)
        signing.freeze(signer, transaction, editor.record, editor.content, alerts)
        transaction.log("safety notice signed", "record", about.id, new=editor.record.id)
    return editor.record.id
