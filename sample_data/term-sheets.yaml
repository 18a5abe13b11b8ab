# Made up: trades as their confirmations have them, some running, to price on the desk sample.
trades:
  # Hedges an amortising loan that pays SOFR monthly, with five days' lookback.
  - id: loan-hedge
    _desk: lending
    product: swap
    start: 2025-04-01
    maturity: 2032-04-01
    notional: 40m
    amortise_to: 16m
    legs:
      - {side: pay, rate: 5.55%, frequency: monthly, day_count: 30/360, payment_lag: 0}
      - {index: sofr, frequency: monthly, lookback: 5, spread: 175bp, payment_lag: 0}

  # Swaps a bond to floating from its issue, so its first period is a long one.
  - id: bond-swap
    _desk: funding
    product: swap
    start: 2026-02-10
    maturity: 2031-05-15
    notional: 25m
    fees: {2026-02-10: 62.5k}
    legs:
      - {rate: 4.5%, frequency: semiannual, day_count: 30/360, accrual: unadjusted, stub: long-first, payment_lag: 0}
      - {side: pay, index: sofr, frequency: quarterly, spread: 78bp, lookback: 2, observation_shift: true, payment_lag: 0}

  # The notional follows the drawdowns and repayments of a project loan.
  - id: project-swap
    _desk: lending
    product: swap
    start: 2025-09-30
    maturity: 2033-09-30
    notional: {2026-09-30: 8m, 2027-09-30: 20m, 2030-09-30: 30m, 2033-09-30: 15m}
    legs:
      - {side: pay, rate: 2.62%, frequency: semiannual, day_count: ACT/360}
      - {index: EUR-EURIBOR-6M}

  # Flat terms serve as well as legs. They are the command's options, and a spreadsheet's columns.
  - {id: imm-swap, _desk: trading, product: swap, currency: USD, start: U26, tenor: 3Y, roll: imm, frequency: quarterly,
     rate: 3.6%, type: receiver, notional: 50m}
  - {id: zero-swap, _desk: trading, product: swap, currency: EUR, start: 2026-03-17, tenor: 10Y, rate: 2.8%,
     frequency: once, fixed_compounding: annual, float_frequency: once, type: receiver, notional: 10m}
  - {id: loan-cap, _desk: lending, product: cap, currency: USD, start: 2026-01-15, tenor: 3Y, strike: 4.25%,
     lookback: 5, payment_lag: 0, notional: 20m}
  - {id: sofr-note, _desk: funding, product: floater, currency: USD, issue: 2025-08-20, maturity: 2028-08-20,
     frequency: quarterly, spread: 60bp, lockout: 2, payment_lag: 0, notional: 15m, position: short}
  - {id: step-up-bond, _desk: funding, product: bond, currency: EUR, issue: 2025-06-30, maturity: 2030-06-30,
     coupon: [2.5%, 2.75%, 3%, 3.25%, 3.5%], day_count: ACT/ACT, notional: 12m, position: short}
  - {id: lease, _desk: funding, product: cashflows, currency: EUR,
     flows: {2026-09-30: -450k, 2027-09-30: -450k, 2028-09-30: -450k, 2028-12-31: 120k}}

  # A Bermudan past its first date, with its premium still to pay; one swaption that was used; and a swap that has ended.
  - {id: bermudan, _desk: trading, product: swaption, currency: EUR, expiry: 2025-11-13, tenor: 8Y, strike: 2.4%,
     type: receiver, exercise: bermudan, notional: 20m, fees: {2026-11-17: -180k}}
  - {id: used-swaption, _desk: trading, product: swaption, currency: EUR, expiry: 2026-01-15, tenor: 5Y, strike: 2.3%,
     exercised: 2026-01-15, notional: 10m}
  - {id: old-hedge, _desk: lending, product: swap, currency: USD, start: 2020-09-15, tenor: 5Y, rate: 0.85%,
     notional: 30m}
