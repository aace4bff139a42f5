from longlife.protocol import itch


def test_a_member_takes_three_strikes_and_returns_twice_across_restarts(serve, tmp_path):
    server = serve(tmp_path / "data")
    names = iter(range(1000))

    def log_on(port):
        return server.session(port, f"S{next(names)}")

    def standing():
        elo = server.get("/members/RETL")["elo"]
        return elo["status"], elo["strikes"]

    def gates():
        """By port, then by tag."""
        replies = [log_on("retail-elo").buy("a", extra="59=3"), log_on("retail").buy("a", extra="59=3|5703=Y")]
        return [reports[0].get(58, "accepted").partition(":")[0] for reports in replies]

    def cancel_one_early():
        retail = log_on("retail-elo")
        retail.buy("a")
        assert retail.ask("F", "11=b|41=a")[0][150] == "4"

    def attest():
        return server.call("POST", "/members/RETL/attestations", {"kind": "elo"})[0]

    def go_to(date):
        server.post("/clock", to=f"{date}T12:00:00-05:00")

    log_on("standard").buy("older", price="9.00", extra="59=1")
    owner = log_on("retail-elo")
    owner.buy("resting", price="9.00", extra="59=1")
    cancel_one_early()
    go_to("2017-09-30")
    assert (standing(), server.queue()[0]) == (("eligible", 0), ("resting", 100, "elo"))

    go_to("2017-10-01")
    (stripped,) = owner.sync()
    assert (stripped.show(150, 5704), stripped[58].partition(":")[0]) == ("150=D|5704=N", "ELO_STRIPPED")
    assert server.queue() == [("older", 100, "displayed"), ("resting", 100, "displayed")]
    republished = itch.decode(server.feed()[-1])
    assert (republished["type"], republished["elo"]) == ("U", False)
    assert owner.ask("G", "11=moved|41=resting|40=2|44=9.01|5703=Y")[0].show(150, 5703) == "150=5"
    assert (standing(), gates(), attest()) == (("suspended", 1), ["ELO_SUSPENDED"] * 2, 409)

    server.kill()
    server = serve(tmp_path / "data")
    assert standing() == ("suspended", 1)
    go_to("2018-01-01")
    assert (standing(), gates()) == (("not_attested", 1), ["ELO_NOT_ATTESTED"] * 2)
    assert (attest(), gates(), server.queue()[0]) == (200, ["accepted"] * 2, ("moved", 100, "displayed"))

    cancel_one_early()
    server.stop()
    server = serve(tmp_path / "data")
    go_to("2018-04-01")
    assert standing() == ("suspended", 2)
    go_to("2018-09-30")
    assert (standing(), attest()) == (("suspended", 2), 409)
    go_to("2018-10-01")
    assert (attest(), gates()) == (200, ["accepted"] * 2)

    cancel_one_early()
    go_to("2019-01-01")
    server.kill()
    server = serve(tmp_path / "data")
    go_to("2025-01-01")
    assert (standing(), gates(), attest()) == (("barred", 3), ["ELO_BARRED"] * 2, 409)
    assert log_on("retail-elo").buy("still-retail", extra="5703=N")[0].show(150, 20006) == "150=0|20006=R"
