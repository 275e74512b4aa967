-- $by = seconds|bogoprops|conflicts|propagations: the measure of effort; all but seconds are the same on any machine
-- checks: effort
-- A run without an answer costs twice its time limit, or else twice the most that any run spent on its instance.
efforts AS (
    SELECT solver, time_limit, formula, if($by = 'seconds', solved, answered) AS finished,
           CASE $by WHEN 'seconds' THEN solve_seconds WHEN 'bogoprops' THEN bogoprops WHEN 'conflicts' THEN conflicts
                    ELSE propagations END AS spent,
           if(finished, spent, 2 * coalesce(if($by = 'seconds', time_limit, NULL),
                                            max(spent) OVER (PARTITION BY time_limit, formula))) AS work
    FROM attempts
)
