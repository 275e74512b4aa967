-- Groups of variables that stick together.
-- Two variables are in one group if a chain of pairs at or above the threshold joins them. The SQL finds those links,
-- and queries/groups.py follows the chains.
-- runs: latest runs.sticky_by
-- notices: few-levels, split-groups
-- then: groups.groups_of_links
-- $threshold = 0.9: the least stickiness of a link
-- $min_levels = 10: leave out pairs that shared fewer levels
WITH
{{ sticky }}
SELECT run_id, list(x) AS x, list(y) AS y, coverage
FROM (FROM watched_pairs UNION ALL FROM partner_pairs UNION ALL BY NAME FROM sticky_links) JOIN sources USING (run_id)
WHERE stick >= $threshold::DOUBLE AND n_xy >= $min_levels::BIGINT GROUP BY ALL ORDER BY run_id
