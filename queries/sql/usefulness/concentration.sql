-- How concentrated the savings are.
-- The best top_share of a run's clauses made saving_share of all its savings; lowest and highest span the runs.
-- The best are picked with hindsight, so luck and long life count too: `track rank` says what could be foreseen.
-- runs: latest data.props
WITH
{{ savings }},
per_clause AS (SELECT run_id, sum(saved)::BIGINT AS saved FROM savings WHERE shown GROUP BY run_id, idx),
steps AS (
    SELECT run_id, saved, count(*) AS n, sum(n) OVER (PARTITION BY run_id) AS clauses,
           sum(n) OVER (PARTITION BY run_id ORDER BY saved DESC) - n AS better
    FROM per_clause GROUP BY run_id, saved
),
-- A sample says nothing of a top so small that it holds under ten of its clauses.
tallies AS (
    SELECT run_id, top_share AS cell, NULL AS part, clauses AS n,
           [('clauses', 'positive', top_share * clauses / clause_rate, 1),
            ('share', 'share', sum(saved * least(greatest(top_share * clauses - better, 0), n)), sum(saved * n))] AS measures
    FROM steps JOIN (SELECT run_id, clause_rate FROM counted) USING (run_id),
         unnest([0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1]::DOUBLE[]) t(top_share)
    WHERE clause_rate = 1 OR top_share * clauses >= 10
    GROUP BY run_id, top_share, clauses, clause_rate HAVING sum(saved) > 0
),
{{ estimates }}
SELECT cell AS top_share, e['clauses'].value AS clauses, e['share'].value AS saving_share, e['share'].low AS low,
       e['share'].high AS high, e['share'].lowest AS lowest, e['share'].highest AS highest, {{ support }}
FROM (SELECT *, figure AS solver FROM estimates) ORDER BY solver, top_share
