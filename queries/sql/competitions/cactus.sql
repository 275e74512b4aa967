-- How many instances each solver solves within each time, or each amount of work.
-- The column solved is the mean over seeds; low counts the instances that every seed solved, and high those that any did.
-- runs: all runs
WITH
{{ attempts }},
{{ solves }},
steps AS (
    SELECT *, row_number() OVER (PARTITION BY solver, time_limit, formula ORDER BY work) AS nth FROM solves
)
SELECT DISTINCT solver, time_limit, if($by = 'seconds', work, NULL) AS seconds, sum(weight) OVER so_far AS solved,
       count(*) FILTER (nth = round(1 / weight)) OVER so_far AS low, count(*) FILTER (nth = 1) OVER so_far AS high, work
FROM steps WINDOW so_far AS (PARTITION BY solver, time_limit ORDER BY work) ORDER BY solver, time_limit, work
