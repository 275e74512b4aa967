-- The estimates with their solver, and the total of the tallies' column total, scaled up where clauses were sampled.
{{ estimates }},
figures AS (
    SELECT figure AS solver, *
    FROM estimates JOIN (
        SELECT figure, cell, round(sum(total / clause_rate))::BIGINT AS total
        FROM tallies JOIN counted USING (run_id) GROUP BY ALL
    ) USING (figure, cell)
)
