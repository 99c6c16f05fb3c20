import asyncio

from somnoscope.dashboard.archive import Archive
from somnoscope.dashboard.bed_reader import BedReader
from somnoscope.transport.bus.connection import connect_async


def test_a_reader_stops_at_whatever_moment_it_is_cancelled(redis_server, ward, tmp_path):
    """Or a browser that has turned to another bed would go on getting this one's signal."""
    ward.bed().play(["W"])

    async def read(client, finished):
        await BedReader(client, Archive(tmp_path), "bed-1", in_full=True).read()
        finished.append(asyncio.current_task().cancelling())

    async def cancel_at_each_step():
        client, finished = connect_async(redis_server.url), []
        for n_steps in range(1, 100):
            reading = asyncio.create_task(read(client, finished))
            for _ in range(n_steps):
                await asyncio.sleep(0)
            reading.cancel()
            await asyncio.wait([reading])
        await client.aclose()
        return finished

    assert not any(asyncio.run(cancel_at_each_step()))
