-- $per = round|conflict: divide by the rounds, or by the conflicts, that the clauses lived
exact_cells AS (
    SELECT run_id, part, glue, size, shown, count(*) AS total, sum(weight) AS n, sum(amount) AS amount,
           sum(alive) AS lived
    FROM keyed GROUP BY ALL
),
tallies AS MATERIALIZED (
    SELECT run_id, part, if(shown, {'glue': edges[1], 'size': edges[2]}, NULL) AS cell, sum(total) AS total, sum(n) AS n,
           [('mean', 'positive', sum(amount), sum(if($per = 'round', n, lived))),
            ('relative', 'relative', sum(amount), sum(if($per = 'round', n, lived))),
            ('rate', 'positive', sum(amount), sum(lived))] AS measures
    FROM (SELECT *, [
    {{ band }} FOR x IN [glue, size]] AS edges FROM exact_cells)
    GROUP BY run_id, part, cell
),
{{ figures }},
means AS (
    SELECT cell.glue, cell.size, total AS clauses, e['mean'].value AS mean, e['mean'].stderr AS stderr,
           e['rate'].value AS per_conflict_lived, e['relative'].value AS relative,
           e['relative'].stderr AS relative_stderr, instances, e['mean'].low AS low, e['mean'].high AS high,
           e['relative'].low AS relative_low, e['relative'].high AS relative_high, left_out, resampled, units, solver
    FROM figures
)
