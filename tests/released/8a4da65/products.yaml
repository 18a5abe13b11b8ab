# Made up: every product with each of its terms, to price on the eur sample.
version: 1
trades:
  - {id: zero, product: zero-bond, maturity: 7Y, notional: 2m, position: short}
  - {id: bond, product: bond, maturity: 2035-11-15, coupon: 3%, frequency: semiannual, day-count: ACT/ACT, issue: 2026-02-10, price: 101-08, notional: 1m}
  - {id: floater, product: floater, maturity: 5Y, spread: 40bp, price: 100.5, frequency: semiannual, day-count: ACT/360, issue: 2026-06-17, notional: 1m}
  - {id: fra, product: fra, start: 6M, tenor: 6M, rate: 2.2%, notional: 10m}
  - {id: future, product: future, start: Z28, tenor: 6M, rate: 2.5%, notional: 10m, model: hull-white, param: {kappa: 0.03, sigma: 0.8%}}
  - {id: swap, product: swap, start: 1Y, tenor: 5Y, rate: 2.9%, spread: 10bp, type: receiver, notional: "3Y:1m,6Y:500k"}
  - {id: stub-swap, product: swap, start: 2026-09-30, maturity: 2029-01-31, rate: ATM+10bp, frequency: quarterly, position: short, notional: 1m, curve: estr}
  - {id: cap, product: cap, start: 1Y, tenor: 4Y, strike: 3%, frequency: semiannual, notional: 1m}
  - {id: given-cap, product: cap, tenor: 3Y, strike: ATM, vol: 18%, vol-type: lognormal, shift: 2%, notional: 1m}
  - {id: floor, product: floor, start: 6M, tenor: 3Y, strike: 2%, frequency: semiannual, vol: 20%, vol-type: lognormal, shift: 2%, notional: 1m}
  - {id: swaption, product: swaption, expiry: 5Y, tenor: 10Y, strike: ATM-50bp, type: receiver, settlement: cash, beta: 0.5, notional: 1m}
  - {id: given-swaption, product: swaption, expiry: 2Y, tenor: 3Y, strike: 2.5%, frequency: semiannual, vol: 17%, vol-type: lognormal, shift: 2%, notional: 1m}
  - {id: bermudan, product: swaption, expiry: 1Y, tenor: 5Y, strike: 2.6%, exercise: bermudan, notional: 1m, model: hull-white, param: {kappa: 0.03, sigma: 0.8%}}
  - {id: bond-call, product: bond-option, expiry: 2Y, maturity: 7Y, coupon: 3%, strike-yield: 2.8%, frequency: semiannual, day-count: 30/360, issue: 2026-06-17, notional: 1m, model: hull-white, param: {kappa: 0.03, sigma: 0.8%}}
  - {id: bond-put, product: bond-option, expiry: 2Y, maturity: 7Y, coupon: 3%, strike: 100, type: put, exercise: american, notional: 1m, model: hull-white, param: {kappa: 0.03, sigma: 0.8%}}
  - {id: callable, product: callable-bond, maturity: 7Y, coupon: 3.5%, calls: "3Y:102,2031-03-01:101", first-put: 6Y, price: 99, notional: 1m, model: hull-white, param: {kappa: 0.03, sigma: 0.8%}}
  - {id: puttable, product: callable-bond, maturity: 5Y, coupon: 2.5%, first-call: 4Y, puts: "2Y:99", frequency: semiannual, day-count: 30/360, issue: 2026-06-17, notional: 1m, model: hull-white, param: {kappa: 0.03, sigma: 0.8%}}
  - {id: cancellable, product: cancellable-swap, tenor: 6Y, rate: 3%, first-cancel: 2Y, notional: 1m, model: hull-white, param: {kappa: 0.03, sigma: 0.8%}}
  - {id: forward-cancellable, product: cancellable-swap, start: 1Y, maturity: 4Y, rate: 2.4%, spread: 5bp, type: receiver, frequency: semiannual, notional: 1m, model: hull-white, param: {kappa: 0.03, sigma: 0.8%}}
  - {id: range, product: range-accrual, maturity: 3Y, coupon: 4%, lower: 1%, upper: 3.5%, observations: weekly, frequency: semiannual, day-count: ACT/360, notional: 1m, model: hull-white, param: {kappa: 0.03, sigma: 0.8%}}
  - {id: callable-range, product: range-accrual, maturity: 4Y, coupon: 4%, upper: 3.5%, observations: monthly, first-call: 2Y, notional: 1m, model: hull-white, param: {kappa: 0.03, sigma: 0.8%}}
  - {id: vol-bond, product: vol-bond, tenor: 4Y, frequency: semiannual, notional: 1m, model: hull-white, param: {kappa: 0.03, sigma: 0.8%}}
