-- Measuring costs time, but changes no count of work.
FROM ({{ unlike-measures }}
) WHERE $by = 'seconds'
