"""Requests to a hub: which token goes with them, and how a device that the hub does not know gets in."""

import secrets

from forms.errors import Refused
from forms.i18n import _
from store.accidents import copies
from store.carrying.site_edc import INTRODUCED, UNPROVEN, token_from_key
from store.casebook import Casebook
from store.delivery import edc
from store.pairing import computers
from store.signed.crypto import is_signed
from sync.connectors.base import Link
from sync.connectors.hub import admission, pairing
from sync.failures import NeedsPerson, ServerFault, SignInAgain, TryLater
from sync.http.transport import Reply, not_the_edc
from sync.protocol import messages
from sync.protocol.levelling import REJOIN, Greeting, Rejoined
from sync.protocol.messages import Malformed, Message
from sync.protocol.packing import M, pack, unpack


class _UnknownToken(SignInAgain):
    """The hub has forgotten this device, or has yet to hear of its key."""


class _NoRoute(NeedsPerson):
    """The address is wrong, or the hub's release is older than the route."""


class Calls:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._prepared = False
        self.token_from_key = not link.token

    def request(self, route: str, answer: type[M], message: Message | None = None) -> M:
        if route in (messages.HELLO, messages.ENROL):
            return self._send(route, answer, message)
        self._prepare()
        try:
            return self._send(route, answer, message, self._token())
        except _UnknownToken:
            if not (self._rejoin() or self._join()):
                casebook = self._link.casebook
                if computers.is_paired(casebook) and self._greet()[1].hub != self._link.options["hub"]:
                    raise SignInAgain(str(another_hub(casebook))) from None
                raise
        return self._send(route, answer, message, self._token())

    def is_own_hub(self) -> bool:
        """Whether the hub whose key this device knows answers at the address. Release 0.1 cannot prove it."""
        return self._proves(*self._greet())

    def _greet(self) -> tuple[str, Greeting]:
        challenge = secrets.token_hex(32)
        return challenge, self._send(f"{messages.HELLO}?challenge={challenge}", Greeting)

    def _proves(self, challenge: str, greeting: Greeting) -> bool:
        return is_signed(self._link.options["hub"], greeting.proof, "challenge", challenge)

    def _prepare(self) -> None:
        """An address that came from a paired computer must prove itself before it is sent a token."""
        if self._prepared:
            return
        casebook, options = self._link.casebook, self._link.options
        if UNPROVEN in options:
            challenge, greeting = self._greet()
            if not self._proves(challenge, greeting):
                raise _earlier_release() if greeting.hub == options["hub"] else another_hub(casebook)
            saved = (edc.saved_connection(casebook) or {})["options"]
            edc.amend_connection(casebook, options={name: saved[name] for name in saved if name != UNPROVEN})
        if INTRODUCED in options and not self.token_from_key and not pairing.has_reached(casebook):
            self._join()
        self._prepared = True

    def _token(self) -> str:
        if self.token_from_key:
            return token_from_key(self._link.casebook, self._link.options["hub"])
        return self._link.token

    def _join(self) -> bool:
        """A computer that the pairing introduced enrols at first, and if the hub has forgotten it."""
        if INTRODUCED not in self._link.options:
            return False
        request = pairing.joining_request(self._link.casebook, self._link.options["hub"], self._token())
        try:
            self._send(messages.JOIN, messages.Identity, request)
        except _NoRoute:
            raise _earlier_release() from None
        return True

    def _rejoin(self) -> bool:
        """Enrols without an invitation, with a token that is derived from the device's key."""
        casebook = self._link.casebook
        for _key in range(2):
            if not (request := admission.request(casebook, self._link.options["hub"])):
                break
            try:
                answer = self._send(REJOIN, Rejoined, request)
            except (_UnknownToken, _NoRoute):
                break
            self.token_from_key = True
            if not answer.key_in_use:
                edc.amend_connection(casebook, token=copies.OWN_TOKEN)
                return True
            copies.take_new_key(casebook)
        return False

    def _send(self, route: str, answer: type[M], message: Message | None = None, token: str = "") -> M:
        headers = {"Content-Type": messages.MEDIA_TYPE} if message else {}
        if token:
            headers["Authorization"] = f"Bearer {token}"
        reply = self._link.transport.request(
            "POST" if message else "GET", route, headers=headers, data=pack(message) if message else None
        )
        if reply.status != 200:
            raise _refusal(reply)
        try:
            return unpack(reply.body, answer)
        except Malformed:
            raise not_the_edc() from None


def another_hub(casebook: Casebook) -> NeedsPerson:
    if computers.is_paired(casebook):
        return NeedsPerson(
            _(
                "Another hub now answers at this address. If a paired computer is connected to it, exchange "
                "with that one by USB stick, and sync again. Otherwise ask for an invitation, and connect "
                "again."
            )
        )
    return NeedsPerson(
        _("Another hub now answers at this address. Ask for an invitation, and connect again.")
    )


def _earlier_release() -> NeedsPerson:
    return NeedsPerson(
        _(
            "The hub runs an earlier release, which needs an invitation for each computer. Connect this "
            "computer with one, or exchange by USB stick with a computer that is connected."
        )
    )


def _refusal(reply: Reply) -> Refused:
    try:
        problem = unpack(reply.body, messages.Problem, 10_000)
    except Malformed:
        return not_the_edc()
    if problem.problem == "revoked":
        return SignInAgain(_("The hub has revoked this computer. Ask the hub's administrator what to do."))
    if problem.problem == "unknown token":
        return _UnknownToken(
            _("The hub does not know this computer. Ask for an invitation, and connect again.")
        )
    if problem.problem == "invitation":
        return SignInAgain(problem.message)
    if problem.problem == "no route":
        return _NoRoute(_("The hub has no such page. Give its address without anything after the name."))
    # A request can be damaged on the way, and a smaller one shows which record is at fault.
    failure = ServerFault if problem.problem in ("malformed", "too large") else TryLater
    return failure(_("The hub could not take the request. {reason}").format(reason=problem.message))
