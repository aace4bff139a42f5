"""The market: books, order types, crosses, the trading day and ELO compliance. No I/O and no wall clock."""
