-- How many instances each solver solves within each time.
-- The column solved is the mean over seeds; low counts the instances that every seed solved, and high those that any did.
-- runs: all runs
-- checks: contradictions, limits, measures, instances
WITH
{{ attempts }},
{{ solves }},
steps AS (
    SELECT *, row_number() OVER (PARTITION BY solver, time_limit, formula ORDER BY seconds) AS nth FROM solves
)
SELECT DISTINCT solver, time_limit, seconds, sum(weight) OVER so_far AS solved,
       count(*) FILTER (nth = round(1 / weight)) OVER so_far AS low, count(*) FILTER (nth = 1) OVER so_far AS high
FROM steps WINDOW so_far AS (PARTITION BY solver, time_limit ORDER BY seconds) ORDER BY solver, time_limit, seconds
