-- The rule for every figure over runs. It reads
--   counted(run_id, figure, family, formula): the runs that count, and the figure to which each belongs;
--   tallies(run_id, cell, part, n, measures): n rows, and for each measure its name, scale, top and bottom.
--   A row with no cell counts only toward its run's whole.
-- A run's value is its tops over its bottoms; on the scale 'relative', as a multiple of that of all its cells.
-- Runs are averaged within an instance, then instances. Among several instances, one with under 20 rows leaves the cell.
-- The 95% interval is Student's, on the jackknife's error over the largest unit of which the cell has five. A part
-- is a group of whole clauses. The interval is made on logarithms ('positive', 'relative') or log odds ('share').
tallied AS MATERIALIZED (
    SELECT run_id, cell, part, n, measures::STRUCT(name TEXT, scale TEXT, top DOUBLE, bottom DOUBLE)[] AS measures
    FROM tallies SEMI JOIN counted USING (run_id)
),
least_rows AS (
    SELECT run_id, figure, formula, if(count(DISTINCT formula) OVER (PARTITION BY figure) > 1, 20, 0) AS least_n FROM counted
),
filled AS MATERIALIZED (
    SELECT run_id, figure, formula, cell,
           coalesce(sum(sum(n)) OVER (PARTITION BY figure, formula, cell) >= least_n, true) AS stays
    FROM tallied JOIN least_rows USING (run_id) WHERE cell IS NOT NULL GROUP BY run_id, figure, formula, cell, least_n
),
wholes AS (
    SELECT run_id, part, m.name, sum(m.top) AS part_top, sum(m.bottom) AS part_bottom,
           sum(part_top) OVER run AS whole_top, sum(part_bottom) OVER run AS whole_bottom
    FROM (SELECT run_id, part, unnest(measures) AS m FROM tallied) WHERE m.scale = 'relative'
    GROUP BY run_id, part, m.name WINDOW run AS (PARTITION BY run_id, m.name)
),
pieces AS (
    SELECT run_id, cell, part, m.name, m.scale, sum(m.top) AS top, sum(m.bottom) AS bottom
    FROM (SELECT run_id, cell, part, unnest(measures) AS m
          FROM tallied SEMI JOIN (FROM filled WHERE stays) USING (run_id, cell))
    WHERE m.top IS NOT NULL AND m.bottom IS NOT NULL GROUP BY ALL
),
without_part AS (
    SELECT p.run_id, cell, p.name, scale, p.part,
           sum(top) OVER run / nullif(sum(bottom) OVER run, 0)
           * if(scale = 'relative', whole_bottom / nullif(whole_top, 0), 1) AS x,
           (sum(top) OVER run - top) / nullif(sum(bottom) OVER run - bottom, 0)
           * if(scale = 'relative', (whole_bottom - part_bottom) / nullif(whole_top - part_top, 0), 1) AS x_without
    FROM pieces p LEFT JOIN wholes w ON w.run_id = p.run_id AND w.name = p.name AND w.part IS NOT DISTINCT FROM p.part
    WINDOW run AS (PARTITION BY p.run_id, cell, p.name)
),
run_values AS MATERIALIZED (
    SELECT *, 1 / count(*) OVER (PARTITION BY figure, cell, name, formula) AS weight
    FROM (SELECT run_id, cell, name, scale, min(x) AS x, count(part) AS parts, sum((x_without - x) ** 2) AS squares
          FROM without_part WHERE x IS NOT NULL GROUP BY ALL)
    JOIN (SELECT run_id, figure, family, formula FROM counted) USING (run_id)
),
averages AS (
    SELECT figure, cell, name, scale, round(sum(weight))::BIGINT AS instances, sum(weight * x) / instances AS value,
           min(x) AS lowest, max(x) AS highest,
           CASE WHEN count(DISTINCT family) >= 5 THEN 'families' WHEN instances >= 5 THEN 'instances'
                WHEN count(*) >= 5 THEN 'runs' WHEN sum(parts) >= 5 AND min(parts) >= 2 THEN 'clauses' END AS resampled
    FROM run_values GROUP BY figure, cell, name, scale
),
-- How far the value moves when one unit is left out, squared.
moves AS (
    SELECT figure, cell, name, if(resampled = 'clauses', sum(parts), 1) AS units,
           if(resampled = 'clauses', sum(weight * weight * squares) / instances ** 2,
              (sum(weight * (x - value)) / (instances - sum(weight))) ** 2) AS moved
    FROM run_values JOIN averages USING (figure, cell, name) WHERE resampled IS NOT NULL
    GROUP BY figure, cell, name, resampled, instances,
             CASE resampled WHEN 'families' THEN family WHEN 'instances' THEN formula ELSE run_id::TEXT END
),
errors AS (
    SELECT figure, cell, name, sum(units)::BIGINT AS units, sum(units) - 1 AS df,
           sqrt(sum(moved) * df / (df + 1)) AS stderr,
           -- Fisher's series for the 97.5th percentile of t, within 0.001 from 4 degrees of freedom.
           stderr * (1.959964 + (2.372271 + (2.822499 + (2.555850 + 1.589534 / df) / df) / df) / df) AS margin
    FROM moves GROUP BY figure, cell, name
),
intervals AS (
    SELECT *, exp(margin / nullif(value * if(scale = 'share', 1 - value, 1), 0)) AS factor,
           CASE scale WHEN 'linear' THEN value - margin WHEN 'share' THEN value / (value + (1 - value) * factor)
                      ELSE value / factor END AS low,
           CASE scale WHEN 'linear' THEN value + margin WHEN 'share' THEN value / (value + (1 - value) / factor)
                      ELSE value * factor END AS high
    FROM averages LEFT JOIN errors USING (figure, cell, name)
),
-- One row per figure and cell, with each measure as e['name']. Instances and unit are those of its fullest measure.
estimates AS (
    SELECT figure, cell, e, coalesce(instances, 0) AS instances, present - coalesce(instances, 0) AS left_out,
           resampled, units
    FROM (SELECT figure, cell, count(DISTINCT formula) AS present FROM filled GROUP BY ALL)
    LEFT JOIN (
        SELECT figure, cell, max(instances) AS instances,
               first(resampled ORDER BY instances DESC, units DESC, name) AS resampled,
               first(units ORDER BY instances DESC, units DESC, name) AS units,
               map_from_entries(list((name, {
                   'value': value, 'stderr': stderr, 'low': low, 'high': high, 'lowest': lowest, 'highest': highest,
                   'resampled': resampled
               }))) AS e
        FROM intervals GROUP BY figure, cell
    ) USING (figure, cell)
)
