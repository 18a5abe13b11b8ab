# Dollar swap rates of January 2016; no dates.
# The figures are those tabled in lecture notes on short-rate modelling.
curves:
  usd:
    frequency: quarterly
    swaps:
      1Y: 0.69%
      2Y: 0.94%
      3Y: 1.11%
      4Y: 1.30%
      5Y: 1.40%
      7Y: 1.63%
      10Y: 1.89%
      15Y: 2.05%
      30Y: 2.32%
