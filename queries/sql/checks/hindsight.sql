SELECT format('Run {} is a dump, which knows glue only at the end of each round, when use has lowered it. '
              'Its figures are those of at=end, and flatter low glue.', string_agg(run_id, ', ' ORDER BY run_id))
FROM runs WHERE source = 'dump' AND $at <> 'end' HAVING count(*) > 0
