-- Learning rate and mean LBD of glue and nonglue decisions (the glue bumping paper's Table 1).
-- A higher rate and a lower LBD are better. The interval is of lr_lead, the glue rate less the other in the same run.
-- runs: all glue_stats
WITH
{{ glue-runs }},
tallies AS (
    SELECT run_id, answer AS cell, NULL AS part, NULL::INT AS n,
           [('glue_lr', 'positive', glue_lr, 1), ('nonglue_lr', 'positive', nonglue_lr, 1),
            ('glue_albd', 'positive', glue_albd, 1), ('nonglue_albd', 'positive', nonglue_albd, 1),
            ('lead', 'linear', glue_lr - nonglue_lr, 1)] AS measures
    FROM counted
),
{{ estimates }}
SELECT figure AS solver, cell AS answer, instances + left_out AS instances, e['glue_lr'].value AS glue_lr,
       e['nonglue_lr'].value AS nonglue_lr, e['glue_albd'].value AS glue_albd, e['nonglue_albd'].value AS nonglue_albd,
       e['lead'].value AS lr_lead, e['lead'].low AS low, e['lead'].high AS high, e['lead'].resampled AS resampled
FROM estimates ORDER BY solver, answer
