from drivers.errors import NoReplyError


class Transcript:
    """A link that expects these writes in order, and answers each with its recorded bytes."""

    def __init__(self, *exchanges, greeting=b""):
        self.left, self.buffer = list(exchanges), greeting

    def write(self, data):
        assert self.left, f"nothing more was expected, but {data!r} was sent"
        expected, reply = self.left.pop(0)
        assert data == expected
        self.buffer += reply

    def read_until(self, end, timeout):
        if end not in self.buffer:
            raise NoReplyError("no reply")
        line, _, self.buffer = self.buffer.partition(end)
        return line + end

    def drain(self):
        self.buffer = b""
