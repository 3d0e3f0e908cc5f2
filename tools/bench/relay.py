"""TCP relays on loopback that delay everything, as a long link would."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

HOST = "127.0.0.1"


async def carry(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, delay: float) -> None:
    """Passes on each piece `delay` seconds after it came, in order."""
    clock = asyncio.get_running_loop().time
    pieces: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue()

    async def deliver() -> None:
        while True:
            due, piece = await pieces.get()
            await asyncio.sleep(due - clock())
            if not piece or writer.is_closing():
                return writer.close()
            writer.write(piece)

    delivering = asyncio.create_task(deliver())
    with suppress(ConnectionError):
        while piece := await reader.read(1 << 16):
            pieces.put_nowait((clock() + delay, piece))
    pieces.put_nowait((clock() + delay, b""))
    await delivering


async def connect(
    port: int, delay: float, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    with suppress(ConnectionError, asyncio.CancelledError):
        far_reader, far_writer = await asyncio.open_connection(HOST, port)
        await asyncio.gather(carry(reader, far_writer, delay), carry(far_reader, writer, delay))
    writer.close()


@contextmanager
def delayed(ports: list[int], delay: float) -> Iterator[list[int]]:
    """For each port, another that leads to it with `delay` seconds in each direction."""
    with asyncio.Runner() as runner:
        loop = runner.get_loop()
        servers = [
            runner.run(asyncio.start_server(partial(connect, port, delay), HOST, 0))
            for port in ports
        ]
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        try:
            yield [server.sockets[0].getsockname()[1] for server in servers]
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            for server in servers:
                server.close()
