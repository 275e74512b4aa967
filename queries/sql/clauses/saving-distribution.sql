-- The distribution of single savings.
-- A row counts the probes that saved at least its value and less than twice that.
-- runs: latest probes
WITH single AS (
    SELECT
    {{ counter }} AS saved
    FROM probes
)
SELECT if(saved = 0, 0, 1::BIGINT << floor(log2(greatest(saved, 1)))::INT) AS at_least, count(*) AS probes,
       count(*) / sum(count(*)) OVER () AS share_of_probes,
       sum(saved) / nullif(sum(sum(saved)) OVER (), 0) AS share_of_saving
FROM single GROUP BY at_least ORDER BY at_least
