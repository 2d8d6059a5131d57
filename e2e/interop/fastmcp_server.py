"""Usage: fastmcp_server.py [port]

A FastMCP server: on stdio, or with a port, mounted at /mcp in Starlette.
"""

import os
import sys

import uvicorn
from fastmcp import Context, FastMCP
from fastmcp.server.dependencies import get_http_headers
from starlette.applications import Starlette
from starlette.routing import Mount

server = FastMCP("interop")


@server.tool
def whoami() -> str:
    """Name the caller, whom the gateway puts in a header or in a variable."""
    return get_http_headers().get("x-forwarded-user") or os.environ["CALLER"]


@server.tool
async def interview(ctx: Context) -> str:
    """Ask the user and then the model, with progress in between."""
    name = await ctx.elicit("Your name?", response_type=str)
    await ctx.report_progress(1, 2)
    greeting = await ctx.sample(f"greet {name.data}")
    return greeting.text


if len(sys.argv) == 1:
    server.run()
else:
    mounted = server.http_app(path="/")
    app = Starlette(routes=[Mount("/mcp", app=mounted)], lifespan=mounted.lifespan)
    uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[1]))
