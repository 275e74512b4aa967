-- A run's partners stand in for its watched pairs, unless it watched every variable.
sources AS (
    SELECT run_id, partnered IS NOT NULL AND sticky_coverage IS DISTINCT FROM 'all' AS by_partners,
           if(by_partners, format('partners (of all {})', variables),
              format('{} ({} of {})', sticky_coverage, sticky_vars, variables)) AS coverage
    FROM runs LEFT JOIN (SELECT DISTINCT run_id AS partnered FROM sticky_partners) ON run_id = partnered
    WHERE sticky_by IS NOT NULL
),
watched_pairs AS NOT MATERIALIZED (FROM stickiness SEMI JOIN (FROM sources WHERE NOT by_partners) USING (run_id)),
partner_pairs AS NOT MATERIALIZED (FROM sticky_partners SEMI JOIN (FROM sources WHERE by_partners) USING (run_id))
