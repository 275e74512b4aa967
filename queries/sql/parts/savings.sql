{{ clause-rounds }},
savings AS NOT MATERIALIZED (
    SELECT *,
    {{ counter }} AS saved
    FROM clause_rounds
)
