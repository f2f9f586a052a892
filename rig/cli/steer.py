"""heatrig steer"""

from argparse import Namespace

from rig.people.mailbox import Mailbox
from rig.people.orders import Order


def main(args: Namespace) -> int:
    Mailbox(args.run).send(Order.checked(args.action, " ".join(args.text), "`heatrig steer`"))
    return 0
