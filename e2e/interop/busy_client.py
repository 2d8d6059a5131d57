"""Keeps three callers busy until the server has seen as many access tokens as the argument says.

It prints whoami's answer once for each token. The module acme is the recipe in docs/clients.md.
"""

import asyncio
import json
import sys

from acme import connect


async def keep_calling(session, expiries, wanted):
    while len(expiries) < wanted:
        caller = (await session.call_tool("whoami", {})).structuredContent
        if caller["expires"] not in expiries:
            expiries.add(caller["expires"])
            print(json.dumps(caller), flush=True)
        await asyncio.sleep(0.1)


async def main():
    expiries = set()
    async with connect() as session:
        await asyncio.gather(*(keep_calling(session, expiries, int(sys.argv[1])) for _ in range(3)))


asyncio.run(main())
