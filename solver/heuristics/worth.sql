-- The logarithm of the next round's predicted uses over cost.
-- Instances in the fit: 41. Families: 24.
+ 0.30 * ln(implied_rate + 0.00007)
+ 0.25 * ln(use_rate + 0.00003)
- 0.56 * ln(cost_rate + 0.03)
- 0.58 * ln(glue + 0.8)
- 0.26 * ln(size + 2)
+ 0.06 * ln(age + 600)
- 0.24 * ln(idle + 400)
