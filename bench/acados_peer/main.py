"""acados as an outside program, which speaks the protocol of docs/protocol.md.

It runs in the environment of `make peers`, which has no slewbench. The folder has no `__init__.py`, or asv would import
it in our environment, which has no acados.
"""

import os
import sys
from importlib.metadata import version
from typing import IO, Any

import orjson

from bench.acados_peer.search import Search


def _say(replies: IO[bytes], message: dict[str, Any]) -> None:
    replies.write(orjson.dumps(message, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE))
    replies.flush()


def _reply(request: dict[str, Any]) -> dict[str, Any]:
    if not request["problem"]["spacecraft"]["wheel_axes"]:
        return {"status": "declined", "message": "the acados peer needs wheels, and not external torques"}
    search = Search(request["problem"], request["tolerances"])
    return search.answer(request["starts"]) if request["task"] == "solve" else {}


def main() -> None:
    """Greet, then reply to each request."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what acados prints must not run into a reply
    abilities = {"supports": ["slew", "max_rate"], "wants": ["setup", "starts"]}
    _say(replies, {"protocol": 1, "name": "acados", "version": version("comma-deps-acados")} | abilities)
    for line in sys.stdin.buffer:
        request = orjson.loads(line)
        _say(replies, {"id": request["id"]} | _reply(request))


if __name__ == "__main__":
    main()
