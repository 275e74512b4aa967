WITH
{{ sticky }}
SELECT CASE WHEN abs($var::INT) NOT BETWEEN 1 AND variables
            THEN format('The formula of run {} has no variable {}; it has {:,}.', run_id, abs($var::INT), variables)
            WHEN $var::INT < 0 AND sticky_by = 'variable'
            THEN format('Run {} counted variables, not literals. Give var={}.', run_id, -$var::INT)
            WHEN by_partners
            THEN if(run_id IN (SELECT run_id FROM sticky_partners WHERE x = $var::INT), NULL,
                    format('Run {} found nothing that shared a level with {}, which it may never have assigned.', run_id, $var::INT))
            WHEN n IS NULL
            THEN format('Run {} did not watch variable {}. Repeat it with --partners N or --sticky-vars LIST.', run_id, abs($var::INT))
            WHEN n = 0 THEN format('Run {} never assigned {} above level 0, so it has no partners.', run_id, $var::INT)
       END AS notice
FROM runs JOIN sources USING (run_id) LEFT JOIN (FROM sticky_vars WHERE x = $var::INT) USING (run_id)
WHERE notice IS NOT NULL ORDER BY run_id
