coverage AS (
    SELECT run_id, sticky_by, format('{} ({} of {})', sticky_coverage, sticky_vars, variables) AS coverage
    FROM runs WHERE sticky_key IS NOT NULL
)
