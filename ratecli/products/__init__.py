"""The terms of trades, resolved to cash flows and exercise rights."""
