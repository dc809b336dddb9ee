"""The routes for devices. `sync.protocol` has their messages."""

from typing import Annotated

import anyio
from fastapi import APIRouter, Depends, Query, Request, Response

from sync import protocol
from sync.hub import devices, feed
from sync.hub.database import Hub
from sync.hub.exchange import exchange
from sync.hub.guards import Rate, address_of, read_body
from sync.hub.tables import Device
from sync.protocol import Enrolment, Message, Upload, pack, unpack

BATCHES_AT_ONCE = 3
"""The limit for each worker. More would only use more memory, since Python runs one thread at a time."""


def device_routes(hub: Hub, rate: Rate) -> APIRouter:
    router, turns = APIRouter(), anyio.CapacityLimiter(BATCHES_AT_ONCE)

    def caller(request: Request) -> Device:
        """Authenticates the device before the body is read.

        Unknown callers are counted by address, so that they do not use up a device's rate limit.
        """
        scheme, _space, token = request.headers.get("authorization", "").partition(" ")
        try:
            device = devices.authenticate(hub, token if scheme.lower() == "bearer" else "")
        except devices.NotAdmitted:
            rate.count(address_of(request))
            raise
        rate.count(device.key)
        return device

    @router.get(protocol.HELLO)
    def hello(request: Request) -> Response:
        rate.count(address_of(request))
        return _packed(hub.identity)

    @router.post(protocol.ENROL)
    async def enrol(request: Request) -> Response:
        rate.count(address_of(request))
        enrolment = unpack(
            await read_body(request, protocol.ENROLMENT_BYTES), Enrolment, protocol.ENROLMENT_BYTES
        )
        return _packed(await anyio.to_thread.run_sync(devices.enrol, hub, enrolment))

    @router.post(protocol.SYNC)
    async def sync(request: Request, device: Annotated[Device, Depends(caller)]) -> Response:
        body = await read_body(request, protocol.BODY_BYTES)
        return await anyio.to_thread.run_sync(
            lambda: _packed(exchange(hub, device, unpack(body, Upload))), limiter=turns
        )

    @router.get(protocol.INVENTORY)
    def inventory(
        device: Annotated[Device, Depends(caller)], after: Annotated[int, Query(ge=0, lt=2**31)] = 0
    ) -> Response:
        return _packed(feed.inventory(hub, device, after))

    return router


def _packed(message: Message) -> Response:
    return Response(pack(message), media_type=protocol.MEDIA_TYPE, headers={"Cache-Control": "no-store"})
