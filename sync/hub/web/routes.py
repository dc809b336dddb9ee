"""The routes for devices. `sync.protocol.messages` has their messages."""

from typing import Annotated

import anyio
from fastapi import APIRouter, Depends, Query, Request, Response

from sync.hub import errors
from sync.hub.db.database import Hub
from sync.hub.db.models import Device
from sync.hub.intake import devices, feed, introductions, levelling, rejoining
from sync.hub.intake.exchange import exchange
from sync.hub.web.limits import RateLimiter, address_of, read_body
from sync.protocol import messages
from sync.protocol.levelling import LEVEL, REJOIN, Greeting, Levelling, Rejoining
from sync.protocol.messages import Enrolment, Message, Upload
from sync.protocol.packing import pack, unpack

BATCHES_AT_ONCE = 3
"""The limit for each worker. More would only use more memory, since Python runs one thread at a time."""


def device_routes(hub: Hub, rate: RateLimiter) -> APIRouter:
    router, turns = APIRouter(), anyio.CapacityLimiter(BATCHES_AT_ONCE)

    def caller(request: Request) -> Device:
        """Authenticates the device before the body is read.

        Unknown callers are counted by address, so that they do not use up a device's rate limit.
        """
        scheme, _space, token = request.headers.get("authorization", "").partition(" ")
        try:
            device = devices.authenticate(hub, token if scheme.lower() == "bearer" else "")
        except errors.NotAdmitted:
            rate.count(address_of(request))
            raise
        rate.count(device.key)
        return device

    @router.get(messages.HELLO)
    def hello(request: Request, challenge: Annotated[str, Query(max_length=64)] = "") -> Response:
        rate.count(address_of(request))
        proof = hub.key.sign("challenge", challenge) if challenge else ""
        return _packed(Greeting(**hub.identity.model_dump(), proof=proof))

    @router.post(REJOIN)
    async def rejoin(request: Request) -> Response:
        rate.count(address_of(request))
        asked = unpack(
            await read_body(request, messages.ENROLMENT_BYTES), Rejoining, messages.ENROLMENT_BYTES
        )
        return _packed(await anyio.to_thread.run_sync(rejoining.rejoin, hub, asked))

    @router.post(LEVEL)
    async def level(request: Request, device: Annotated[Device, Depends(caller)]) -> Response:
        body = await read_body(request, messages.BODY_BYTES)
        return await anyio.to_thread.run_sync(
            lambda: _packed(levelling.answer(hub, device, unpack(body, Levelling))), limiter=turns
        )

    @router.post(messages.ENROL)
    async def enrol(request: Request) -> Response:
        rate.count(address_of(request))
        enrolment = unpack(
            await read_body(request, messages.ENROLMENT_BYTES), Enrolment, messages.ENROLMENT_BYTES
        )
        return _packed(await anyio.to_thread.run_sync(devices.enrol, hub, enrolment))

    @router.post(messages.JOIN)
    async def join(request: Request) -> Response:
        rate.count(address_of(request))
        body = await read_body(request, messages.ENROLMENT_BYTES)
        joining = unpack(body, messages.Joining, messages.ENROLMENT_BYTES)
        await anyio.to_thread.run_sync(introductions.join, hub, joining)
        return _packed(hub.identity)

    @router.post(messages.SYNC)
    async def sync(request: Request, device: Annotated[Device, Depends(caller)]) -> Response:
        body = await read_body(request, messages.BODY_BYTES)
        return await anyio.to_thread.run_sync(
            lambda: _packed(exchange(hub, device, unpack(body, Upload))), limiter=turns
        )

    @router.get(messages.INVENTORY)
    def inventory(
        device: Annotated[Device, Depends(caller)],
        after: Annotated[int, Query(ge=0, lt=2**31)] = 0,
        transferred: bool = False,
    ) -> Response:
        return _packed(feed.inventory(hub, device, after, transferred))

    return router


def _packed(message: Message) -> Response:
    return Response(pack(message), media_type=messages.MEDIA_TYPE, headers={"Cache-Control": "no-store"})
