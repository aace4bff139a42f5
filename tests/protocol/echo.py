"""Our session layer hosting the echo application that QuickFIX's acceptor scripts expect. It has no sockets."""

from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import HEADER
from longlife.protocol.fix.host import Host, Limits, LogonRefused
from longlife.protocol.fix.link import Link
from longlife.protocol.fix.message import Message
from longlife.protocol.fix.resend import Resend
from longlife.protocol.fix.session import Outgoing, Session

MESSAGE = Message()


class EchoHost(Host):
    def __init__(self, now_ns, limits=None, own_id=b"ISLD", message=MESSAGE):
        self.now_ns = now_ns
        self.own_id = own_id
        self.outgoing = Outgoing()
        self.session = None
        self.stored = b""
        self.output = b""
        self.delivered = []
        self.warnings = []
        self.closed = None
        self.link = Link(self, message, limits or Limits(), now_ns)

    def receive(self, data):
        self.link.feed(data)
        while self.link.process(self.now_ns, self.now_ns, 16):
            pass
        return self.take()

    def pass_time(self, now_ns):
        self.now_ns = now_ns
        self.link.tick(now_ns)
        return self.take()

    def take(self):
        output, self.output = self.output, b""
        return output

    def admit(self, logon):
        if logon.value(tags.TARGET_COMP_ID) != self.own_id:
            raise LogonRefused("wrong TargetCompID", True)
        self.session = Session(self.outgoing, logon.version, self.own_id, logon.value(tags.SENDER_COMP_ID))
        return self.session

    def logged_on(self):
        self.delivered = []

    def accepts(self, msg_type):
        return msg_type in (ord("D"), ord("d"))

    def deliver(self, message):
        self.session.next_in += 1
        cl_ord_id = message.value(tags.CL_ORD_ID)
        if message.value(tags.POSS_RESEND) == b"Y" and cl_ord_id in self.delivered:
            return
        self.delivered.append(cl_ord_id)
        kept = [field for field in message.fields()[:-1] if field[0] not in HEADER or field[0] == tags.POSS_RESEND]
        self.send(message.msg_type, b"", b"".join(b"%d=%b\x01" % field for field in kept))

    def send(self, msg_type, route, body):
        self.outgoing.sending_time.epoch_ns = self.link.last_sent_ns = self.now_ns
        self.session.send(msg_type, route, body)
        self.outgoing.waiting.clear()
        sent = self.session.take_unsent()
        self.stored += sent
        self.output += sent

    def send_outside_session(self, data):
        self.output += data

    def expect(self, next_in):
        self.session.next_in = next_in

    def reset(self):
        self.session.next_in = self.session.next_out = 1
        self.stored = b""

    def resend(self, first, last):
        resend = Resend(self.session, first, last)
        self.output += resend.convert(self.stored, self.now_ns) + resend.finish(self.now_ns)

    def warn(self, event, reason):
        self.warnings.append((event, reason))

    def close(self, reason, orderly):
        self.closed = reason
