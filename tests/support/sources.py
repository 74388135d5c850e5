"""Reads a source as the daemon does, and lets a test wait for what it gives."""

import contextlib

import numpy as np

from harken.system.tasks import in_background
from harken_drivers import Block
from harken_drivers.source import stay_connected
from harken_drivers.sources import source_at
from tests.support.programs import until


class Items(list):
    def of(self, kind):
        return [item for item in self if isinstance(item, kind)]

    def blocks(self, stream=None):
        return [block for block in self.of(Block) if stream in (None, block.stream)]

    def times(self, stream=None):
        return np.concatenate([block.times for block in self.blocks(stream)])

    def values(self, stream=None):
        return np.concatenate([block.values for block in self.blocks(stream)])

    async def samples(self, count, stream=None):
        await until(lambda: sum(map(len, self.blocks(stream))) >= count)

    async def first(self, kind, text=""):
        return (await until(lambda: [i for i in self.of(kind) if text in str(i)]))[0]


@contextlib.asynccontextmanager
async def reading(url):
    items = Items()
    items.source = source_at(url)

    async def read():
        async with contextlib.aclosing(stay_connected(items.source)) as found:
            async for item in found:
                items.append(item)

    async with in_background(read()):
        yield items
