"""heatrig steer"""

from argparse import Namespace

from rig.orders import Order
from rig.storage.mailbox import Mailbox


def main(args: Namespace) -> int:
    Mailbox(args.run).send(Order.checked(args.action, " ".join(args.text), "`heatrig steer`"))
    return 0
