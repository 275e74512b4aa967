-- What `track rank` reads. The table known holds only what a cleaning could know; the features are computed from it.
WITH
rounds AS (
    SELECT *,
    {{ counter }} AS saving
    FROM data
),
known AS (
    SELECT cleanno, idx, size, glue, birth_size, birth_glue, activity, used, alive, r.conflicts, r.props, r.bogoprops,
           r.decisions, saving, c.conflicts - born AS age,
           (sum(saving) OVER life)::BIGINT AS past_saving, (sum(used) OVER life)::BIGINT AS past_used
    FROM rounds r LEFT JOIN clauses USING (run_id, idx) LEFT JOIN cleanings c USING (run_id, cleanno)
    WINDOW life AS (PARTITION BY idx ORDER BY cleanno)
    QUALIFY spared OR NOT $spared_only
),
judged AS (SELECT cleanno, idx, glue, size, {features} FROM known)
SELECT judged.*, next.saving AS next_saving
FROM judged JOIN rounds next ON next.idx = judged.idx AND next.cleanno = judged.cleanno + 1
ORDER BY judged.cleanno
