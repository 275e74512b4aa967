instances AS (SELECT run_id, coalesce(instance_hash, instance) AS formula FROM runs)
