"""Which devices belong to the pairing, and so which changes count."""

from collections.abc import Collection

from store.db.shared_changes import Change
from store.pairing.history import Admission, History, Kind
from store.signed.crypto import is_signed


class Membership:
    """`own` are the keys of the computer that asks. They matter only if two put each other out."""

    def __init__(self, history: History, own: Collection[str]) -> None:
        self._history = history
        self._admissions = [
            each for each in history.of(Kind.FOUNDED, Kind.INVITED, Kind.JOINED) if self._is_proven(each)
        ]
        self.known = self._admitted([])
        """Each key that was ever admitted, of a device or a pairing file, with the change that did it."""
        self.removals = self._standing_removals(own)
        self.out = {key: each for each in reversed(self.removals) for key in history.value(each)}
        unconfirmed = self._admitted(self.removals)
        confirmations = [
            each
            for each in history.of(Kind.CONFIRMED)
            if self._counts(each, unconfirmed, self.removals)
            and (invitation := unconfirmed.get(each.facts.subject))
            and invitation.facts.device == each.facts.device
        ]
        self._admitted_keys = self._admitted(self.removals, confirmations)
        self.members = {
            key: each
            for key, each in self._admitted_keys.items()
            if key not in self.out and each.facts.kind != Kind.INVITED
        }

    def counts(self, change: Change) -> bool:
        return self._counts(change, self._admitted_keys, self.removals)

    def rank(self, change: Change) -> tuple[int, str, int, str]:
        """Orders concurrent changes alike everywhere, starting with the computer that was paired first."""
        depth, device = self._history.depth, change.facts.device
        return depth[self.known[device].hash], device, depth[change.hash], change.hash

    def _is_proven(self, change: Change) -> bool:
        if change.facts.kind == Kind.FOUNDED:
            return change is next(iter(self._history.changes.values()))
        if change.facts.kind == Kind.INVITED:
            return True
        admission: Admission = self._history.value(change)
        heirs = [*(key for key, _proof in admission.proofs), change.facts.device][1:]
        return bool(heirs) and all(
            is_signed(key, proof, "handover", heir)
            for (key, proof), heir in zip(admission.proofs, heirs, strict=True)
        )

    def _is_cut_off(self, key: str, change: Change, removals: list[Change]) -> bool:
        """What a key did counts only if whoever put it out had seen it, so a false date changes nothing."""
        return any(
            key in self._history.value(each)
            and each is not change
            and not self._history.had_seen(each, change)
            for each in removals
        )

    def _counts(self, change: Change, admitted: dict[str, Change], removals: list[Change]) -> bool:
        admission = admitted.get(device := change.facts.device)
        return (
            admission is not None
            and admission.facts.kind != Kind.INVITED
            and not self._is_cut_off(device, change, removals)
        )

    def _admitted(self, removals: list[Change], confirmations: Collection[Change] = ()) -> dict[str, Change]:
        admitted: dict[str, Change] = {}
        for change in sorted(self._admissions, key=lambda each: (self._history.depth[each.hash], each.hash)):
            facts = change.facts
            if facts.kind == Kind.FOUNDED:
                admitted[facts.device] = change
            elif facts.kind == Kind.INVITED:
                if self._counts(change, admitted, removals):
                    admitted.setdefault(facts.subject, change)
            else:
                keys = [key for key, _proof in self._history.value(change).proofs]
                users = {each.facts.value for each in confirmations if each.facts.subject == keys[0]}
                if (
                    keys[0] in admitted
                    and (not users or facts.device in users)
                    and not any(self._is_cut_off(key, change, removals) for key in keys)
                ):
                    admitted.setdefault(facts.device, change)
        return admitted

    def _standing_removals(self, own: Collection[str]) -> list[Change]:
        """A removal does not stand if a standing one cuts off its author.

        Nothing in the changes tells which of two computers that put each other out is the lost one. The
        removal that this computer heard of first stands, unless its own administrator has taken a side.
        """
        history = self._history
        waiting = [each for each in history.of(Kind.PUT_OUT) if self._counts(each, self.known, [])]
        unwanted = {each.facts.subject for each in waiting if each.facts.device in own}
        waiting.sort(key=lambda each: each.facts.subject not in unwanted)
        left_by = {each.hash: self._admitted([each]) for each in waiting}

        def undoes(one: Change, other: Change) -> bool:
            return not self._counts(other, left_by[one.hash], [one])

        standing: list[Change] = []
        while waiting:
            undisputed = (each for each in waiting if not any(undoes(other, each) for other in waiting))
            standing.append(chosen := next(undisputed, waiting[0]))
            admitted = self._admitted(standing)
            waiting = [
                each
                for each in waiting
                if each is not chosen and self._counts(each, admitted, standing) and not undoes(each, chosen)
            ]
        return sorted(standing, key=lambda each: (history.depth[each.hash], each.hash))
