"""heatrig watch"""

from argparse import Namespace
from functools import partial

from analysis.errors import InputError
from rig import textfile
from rig.live.access import Access
from rig.live.process import lower_priority
from rig.live.server import LiveServer
from rig.stopping import serve_until_stopped
from rig.storage import runfile
from rig.storage.journal import journal_of


def main(args: Namespace) -> int:
    path = runfile.name_of(args.run)
    if not (path.exists() or journal_of(path).exists()):
        raise textfile.not_found(args.run)
    if path.is_dir() or not runfile.is_run(path):
        raise InputError(
            f"{path}: is not a heatrig run; name its .h5 file, or `heatrig import` a log"
        )
    server = LiveServer(path, Access(args.host or "127.0.0.1", args.port or 0))
    server.view.open()
    lower_priority()
    print(f"Live page: {server.access.url}\nCtrl-C ends the page, and not the run.", flush=True)
    return serve_until_stopped(partial(server.serve, lingers=False))
