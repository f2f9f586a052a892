"""heatrig setup"""

import os
import sys
import threading
import webbrowser
from argparse import Namespace

from rig.live.access import Access
from rig.setup.server import SetupServer
from rig.setup.session import SetupSession
from rig.stopping import serve_until_stopped


def main(args: Namespace) -> int:
    session = SetupSession(args.folder, args.sim)
    server = SetupServer(session, Access(args.host or "127.0.0.1", args.port or 0))
    print(f"Setup page: {server.access.url}\nCtrl-C ends the page, and not a run.", flush=True)
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if has_screen and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=(server.access.url,), daemon=True).start()
    return serve_until_stopped(server.serve)
