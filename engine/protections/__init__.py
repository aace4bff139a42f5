"""Where the price bands lie, and whether the short sale price test is in force. Nothing here touches an order.

Start at `trades.py`. `order_types/caps.py` holds orders to these prices, and `day/protections.py` keeps the hours.
"""
