paired AS (SELECT DISTINCT run_id, unnest([x, y]) AS x FROM sticky_pairs)
