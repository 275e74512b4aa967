-- How far a clause's saving, its use in analysis and its use in the proof agree.
-- Each figure is a rank correlation over a run's clauses; those with the proof need an UNSAT run that measured it.
-- Two things would make them agree by construction, and are discounted: a conflict is both a saving and a use, so only
-- uses as a reason count; and a long life brings more of everything, so clauses are ranked among those of like lifetime.
-- runs: latest data
-- notices: no-savings
-- $discount = both|conflicts|nothing: what to discount; with nothing, the figures are plain Spearman's
-- $counter = props|bogoprops|decisions: the kind of work saved
-- then: agreement.of_runs
-- The SQL finds the runs; queries/agreement.py ranks their clauses.
WITH
{{ entries }}
SELECT run_id, instance, solver, clause_rate, $counter AS counter, $discount AS discount FROM named ORDER BY run_id
