def test_an_elo_order_that_rests_its_second_is_compliant(exchange):
    order = exchange.client("retail-elo").buy("AAPL", 100, "150.00")
    exchange.advance(seconds=1)
    order.cancel()
    standing = exchange.member("RETL")["elo"]
    assert (standing["counted"], standing["early"]) == (1, 0)
