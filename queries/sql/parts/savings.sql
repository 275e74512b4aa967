-- $cleaning = all: the one round to read, by its cleanno
-- $min_glue = 2: leave out lower glues, as the blog does; units never count
savings AS NOT MATERIALIZED (
    SELECT run_id, cleanno, idx, size, glue, alive, conflicts, used,
    {{ counter }} AS saved
    FROM data
    WHERE size >= 2 AND glue >= $min_glue::INT AND ($cleaning::INT IS NULL OR cleanno = $cleaning::INT)
)
