"""Shows a participant's earlier alerts during a later visit."""

from collections.abc import Sequence

from desktop.dialogs.safety.summaries import and_more, sentences
from desktop.widgets.banner import Banner
from desktop.widgets.dialogs import Dialog
from desktop.widgets.painted_list import Link, LinkList
from forms.i18n import _
from store.records.views import RecordSummary
from store.safety.history import EarlierAlert

_MOST_IN_BANNER = 4


def _what(alert: EarlierAlert) -> str:
    message, dated = alert.text, _("{message} (dated {date})")
    return dated.format(message=message, date=alert.happened) if alert.happened else message


def earlier_title(earlier: Sequence[EarlierAlert], view: RecordSummary) -> str:
    """The alerts of a colleague's part of the same visit are not earlier ones."""
    same = {(each.visit_type, each.date) == (view.visit_type, view.date) for each in earlier}
    if view.kind != "visit" or True not in same:
        return _("Earlier alerts")
    return _("Alerts from this visit and earlier") if False in same else _("Alerts from this visit")


def earlier_links(earlier: Sequence[EarlierAlert]) -> list[Link]:
    links = (
        Link(
            _what(each),
            ", ".join(filter(None, [each.visit_type, str(each.date)])),
            "danger" if each.level == "urgent" else "warning",
            "error" if each.level == "urgent" else "alert",
            None,
        )
        for each in earlier
    )
    return list(dict.fromkeys(links))


class EarlierBanner(Banner):
    """Stands above a form that asks about the same things again. It stays in view while the form scrolls."""

    def __init__(self) -> None:
        super().__init__()
        self._earlier: Sequence[EarlierAlert] = []
        self._named = ""
        self.all_button = self.add_action(_("Show all"), self._show_all, "quiet")

    def show_alerts(self, earlier: Sequence[EarlierAlert], title: str = "") -> None:
        if (earlier, title) == (self._earlier, self._named):
            return
        self._earlier, self._named = earlier, title
        # An attempt, however long ago, must not be among those left out.
        ordered = sorted(earlier, key=lambda each: not each.has_deadline)
        entries = list(dict.fromkeys((each.date, _what(each)) for each in ordered))
        by_visit: dict[str, list[str]] = {}
        for day, what in entries[:_MOST_IN_BANNER]:
            by_visit.setdefault(str(day), []).append(what)
        left_out = len(entries[_MOST_IN_BANNER:])
        visits = [
            _("Recorded on {date}: {alerts}.").format(date=day, alerts="; ".join(found))
            for day, found in by_visit.items()
        ]
        self.all_button.setVisible(bool(left_out))
        self.say(
            sentences(*visits, and_more(left_out)),
            "danger" if any(each.is_finding for each in earlier) else "warning",
            title if earlier else "",
            "bell",
        )

    def _show_all(self) -> None:
        dialog, listed = Dialog(self, self._named, width=560), LinkList(self._named)
        listed.set_rows(earlier_links(self._earlier))
        dialog.add(listed)
        dialog.open()
