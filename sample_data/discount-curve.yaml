# Ten discount factors to fit Vasicek to.
# The figures are those of an exercise in lecture notes on short-rate modelling.
curves:
  market:
    discount_factors:
      1Y: 0.999181
      2Y: 0.988664
      3Y: 0.976716
      4Y: 0.963709
      5Y: 0.950122
      6Y: 0.936292
      7Y: 0.922252
      8Y: 0.908675
      9Y: 0.895657
      10Y: 0.883039
