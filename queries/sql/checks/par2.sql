WITH
{{ attempts }}
SELECT 'PAR-2 is undefined where an unsolved run had no time limit.' FROM attempts HAVING bool_or(penalised IS NULL)
