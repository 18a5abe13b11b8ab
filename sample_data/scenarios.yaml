# Shifts of curves and vols, for any market.
# To shift one curve alone, name it: curves: {sofr: +25bp}
scenarios:
  up-100: {curves: +100bp}
  down-100: {curves: -100bp}
  steeper: {curves: {2Y: -25bp, 30Y: +25bp}}
  flatter: {curves: {2Y: +25bp, 30Y: -25bp}}
  five-year-up: {curves: {4Y: 0bp, 5Y: +10bp, 7Y: 0bp}}
  vols-up: {vols: +10bp}
  crisis: {curves: {1Y: -150bp, 10Y: -75bp}, vols: {1Y: +40bp, 10Y: +15bp}}
