"""The question that is asked before the program closes on a finding that still waits."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtWidgets import QWidget

from desktop.dialogs.safety import summaries
from desktop.studies import Studies
from desktop.widgets.banner import Banner
from desktop.widgets.dialogs import SafeChoiceDialog
from desktop.widgets.labels import paragraph
from forms.i18n import _, ngettext
from store.casebook import Casebook
from store.records.views import AlertView
from store.safety import alerts

_EPISODES_NAMED = 3


class ClosingDialog(SafeChoiceDialog):
    """Without `open_alert` the window is locked, and neither a participant nor a finding is named."""

    def __init__(
        self,
        parent: QWidget,
        casebook: Casebook | None,
        findings: Sequence[AlertView],
        open_alert: Callable[[int], object] | None,
        close: Callable[[], object],
        studies: Studies,
    ) -> None:
        elsewhere = [each for each in studies.others if each.note.findings]
        count = len(findings) + sum(each.note.findings for each in elsewhere)
        safe: tuple[str, Callable[[], object]] = _("Keep Visitbook open"), lambda: None
        if findings and open_alert:
            safe = _("Open the finding"), partial(open_alert, findings[0].id)
        elif not findings:
            switch = partial(studies.switch_wanted.emit, elsewhere[0].folder)
            safe = _("Switch to {study}").format(study=elsewhere[0].title), switch
        title = ngettext(
            "{n} safety finding is still waiting", "{n} safety findings are still waiting", count
        )
        super().__init__(
            parent,
            title.format(n=count),
            _("While Visitbook is closed, it sends nothing and reminds nobody."),
            safe=safe,
            risky=(_("Close anyway"), close),
            width=600,
        )
        self.add(*(Banner(each.waiting, "danger", studies.heading_of(each)) for each in elsewhere))
        if not (casebook and findings):
            return
        self.add(Banner(summaries.standing(casebook, findings), "danger"))
        if not open_alert:
            self.add(paragraph(_("A rater or investigator must unlock the window to see it."), "plain"))
            return
        episodes = alerts.episodes(findings)
        lines = [
            f"{summaries.participant_of(each[0])}: {summaries.episode_title(each)}"
            for each in episodes[:_EPISODES_NAMED]
        ]
        lines.append(summaries.and_more(len(episodes[_EPISODES_NAMED:])))
        self.add(paragraph("\n".join(lines).strip(), "plain"))
