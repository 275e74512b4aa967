SELECT CASE WHEN abs($var::INT) NOT BETWEEN 1 AND variables
            THEN format('The formula of run {} has no variable {}; it has {:,}.', run_id, abs($var::INT), variables)
            WHEN $var::INT < 0 AND sticky_by = 'variable'
            THEN format('Run {} counted variables, not literals. Give var={}.', run_id, -$var::INT)
            WHEN n IS NULL
            THEN format('Run {} did not watch variable {}. Repeat it with --sticky-vars LIST.', run_id, abs($var::INT))
            WHEN n = 0 THEN format('Run {} never assigned {} above level 0, so it has no partners.', run_id, $var::INT)
       END AS notice
FROM runs LEFT JOIN (FROM sticky_vars WHERE x = $var::INT) USING (run_id) WHERE notice IS NOT NULL ORDER BY run_id
