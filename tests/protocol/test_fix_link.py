import simplefix
from hypothesis import given, settings
from hypothesis import strategies as st

from longlife.protocol.fix.host import Limits
from tests.harness import Received, frame
from tests.protocol.echo import EchoHost

SECOND = 10**9
NOW = 1499695200 * SECOND
STAMP = "20170710-14:00:00"
SEEDED = settings(derandomize=True, deadline=None, max_examples=120)


def message(msg_type, number, fields=""):
    return frame(f"35={msg_type}|49=TW|56=ISLD|34={number}|52={STAMP}|{fields}")


def order(number, again=False):
    return message("D", number, f"{f'43=Y|122={STAMP}|' if again else ''}11={number}|55=A|54=1|40=1")


def parse(data):
    parser = simplefix.FixParser()
    parser.append_buffer(data)
    return [Received(parsed) for parsed in iter(parser.get_message, None)]


def shown(data, *tags):
    return [reply.show(35, *tags) for reply in parse(data)]


def logged_on(heartbeat=30, **limits):
    host = EchoHost(NOW, Limits(**limits))
    assert shown(host.receive(message("A", 1, f"98=0|108={heartbeat}"))) == ["35=A"]
    return host


def test_silence_brings_a_heartbeat_then_a_test_request_then_a_logout():
    host = logged_on(10)
    seen = []
    while deadline := host.link.next_deadline_ns():
        seen.append(((deadline - NOW) // SECOND, shown(host.pass_time(deadline))))
    assert seen == [(10, ["35=0"]), (12, ["35=1"]), (22, ["35=0"]), (24, ["35=5"])]
    assert "No answer to our TestRequest" in host.closed


def test_any_message_answers_a_test_request():
    host = logged_on(10)
    assert shown(host.pass_time(NOW + 12 * SECOND)) == ["35=1"]
    host.receive(message("0", 2))
    assert shown(host.pass_time(NOW + 23 * SECOND)) == ["35=0"]
    assert host.closed is None


def test_a_heartbeat_interval_of_zero_never_times_out():
    host = logged_on(0)
    assert (host.link.next_deadline_ns(), host.pass_time(NOW + 10**6 * SECOND), host.closed) == (0, b"", None)


def test_a_connection_that_never_logs_on_is_closed():
    host = EchoHost(NOW)
    host.pass_time(host.link.next_deadline_ns())
    assert host.closed == "no Logon came within 10 s"


def test_a_gap_that_is_not_filled_is_asked_for_again():
    host = logged_on(0)
    assert shown(host.receive(order(3) + order(4)), 7, 16) == ["35=2|7=2|16=0"]
    assert shown(host.pass_time(host.link.next_deadline_ns()), 7, 16) == ["35=2|7=2|16=0"]


def test_a_second_gap_is_asked_for_when_the_first_closes():
    host = logged_on()
    host.receive(order(3) + order(6))
    assert shown(host.receive(order(2, True)), 11, 7) == ["35=D|11=2", "35=D|11=3", "35=2|7=4"]


def test_a_gap_that_the_host_has_numbered_past_is_not_asked_for_again():
    host = logged_on()
    host.receive(order(5))
    host.session.next_in = 6
    assert shown(host.receive(order(6) + order(7)), 11) == ["35=D|11=6", "35=D|11=7"]


def test_a_password_on_a_heartbeat_is_let_through():
    assert logged_on().receive(message("0", 2, "553=me|554=word")) == b""


def test_too_many_queued_messages_end_the_session():
    host = logged_on(max_queued_messages=2)
    replies = shown(host.receive(order(3) + order(4) + order(5)), 58)
    assert replies[1:] == ["35=5|58=Too many messages out of order: 2 wait for message 2"]


def test_a_resend_request_beyond_what_was_sent_names_the_field():
    replies = shown(logged_on().receive(message("2", 2, "7=9|16=0")), 371, 58)
    assert replies == ["35=3|371=7|58=BeginSeqNo(7) too high: we have sent 1 to 1, not 9"]


def test_a_gap_fill_that_goes_nowhere_is_rejected_and_counted():
    host = logged_on()
    assert shown(host.receive(message("4", 2, "36=2|123=Y") + order(3)), 373) == ["35=3|373=5", "35=D"]


def test_the_sending_time_check_can_be_off():
    host = logged_on(sending_time_tolerance_ns=0)
    host.now_ns += 10**7 * SECOND
    assert shown(host.receive(order(2))) == ["35=D"]


def test_a_business_reject_is_never_answered_with_one():
    host = logged_on()
    assert (host.receive(message("j", 2, "372=8|380=3")), host.session.next_in) == (b"", 3)


def test_next_expected_number_on_a_logon_replaces_the_resend_request():
    host = EchoHost(NOW)
    assert shown(host.receive(message("A", 4, "98=0|108=30|789=1")), 789) == ["35=A|789=1"]
    host.receive(order(1, True) + message("4", 2, "43=Y|36=5|123=Y") + order(5))
    assert host.delivered == [b"1", b"5"]


@SEEDED
@given(st.lists(st.tuples(st.booleans(), st.sampled_from(["fine", "fine", "lost", "garbled", "twice"])), max_size=30))
def test_a_peer_that_answers_resend_requests_gets_each_order_through_once_and_in_order(script):
    host = logged_on(0)
    is_order = dict(enumerate([kind for kind, _ in script] + [False], 2))

    def answer(replies):
        for reply in parse(replies):
            assert reply[35] in "D2"
            if reply[35] == "2":
                numbers = range(int(reply[7]), sent + 1)
                again = [order(n, True) if is_order[n] else message("4", n, f"43=Y|36={n + 1}|123=Y") for n in numbers]
                answer(host.receive(b"".join(again)))

    pending = b""
    for sent, fate in enumerate([fate for _, fate in script] + ["fine"], 2):
        data = order(sent) if is_order[sent] else message("0", sent)
        twice = data + (order(sent, True) if is_order[sent] else b"")
        pending += host.receive(
            {"fine": data, "lost": b"", "garbled": data.replace(b"ISLD", b"ISLE"), "twice": twice}[fate]
        )
        if sent % 4 == 0:
            answer(pending)
            pending = b""
    answer(pending)
    assert host.delivered == [b"%d" % number for number in is_order if is_order[number]]
    assert (host.session.next_in, host.closed) == (sent + 1, None)


numbers = st.integers(0, 12)
any_message = st.one_of(
    st.builds(order, numbers, st.booleans()),
    st.builds(message, st.sampled_from("0135jZ*"), numbers, st.sampled_from(["", "112=x", "45=1", "43=Y"])),
    st.builds(lambda n, a, b: message("2", n, f"7={a}|16={b}"), numbers, numbers, numbers),
    st.builds(lambda n, a, fill: message("4", n, f"36={a}|123={fill}"), numbers, numbers, st.sampled_from("YN")),
    st.binary(max_size=20),
    st.integers(1, 40),
)


@SEEDED
@given(st.lists(any_message, max_size=25))
def test_whatever_arrives_our_numbers_have_no_gap_and_no_order_is_taken_twice(steps):
    host = logged_on()
    output = b""
    for step in steps:
        was_closed, before = host.closed is not None, host.session.next_in
        replies = host.pass_time(host.now_ns + step * SECOND) if isinstance(step, int) else host.receive(step)
        assert host.session.next_in >= before
        assert not (was_closed and replies)
        output += replies
    fresh = [int(reply[34]) for reply in parse(output) if 43 not in reply]
    assert fresh == list(range(2, 2 + len(fresh)))
    taken = [int(cl_ord_id) for cl_ord_id in host.delivered]
    assert taken == sorted(set(taken))
