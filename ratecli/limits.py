"""Limits far above real use, so that a runaway input is refused at once. Listed in docs/market-files.md."""

MEGABYTE = 1_000_000
FILE_BYTES = 20 * MEGABYTE
YAML_BYTES = 2 * MEGABYTE
YAML_DEPTH = 30
YAML_VALUES = 200_000
CURVES = 50
PILLARS = 1_000
VOL_QUOTES = 20_000
PERIODS = 1_000_000
YEARS = 200
FIRST_YEAR = 1900
LAST_YEAR = 2400
LAG_DAYS = 30
RATE = 10.0
NOTIONAL = 1e18
