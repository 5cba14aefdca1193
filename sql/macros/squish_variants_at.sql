-- The variants in use at one iteration of a run.
-- Out: variant_id, pattern_id, usage, gaps, symbols and events.
CREATE MACRO squish_variants_at(at_run, at_iteration) AS TABLE
WITH in_use AS (
    SELECT c.variant_id, c.pattern_id, c.usage, c.gaps, v.symbols
    FROM squish_code_table AS c
    JOIN squish_variants AS v USING (run_id, variant_id)
    WHERE c.run_id = at_run AND c.iteration = at_iteration
),
letters AS (
    SELECT variant_id, unnest(symbols) AS symbol, generate_subscripts(symbols, 1) AS slot
    FROM in_use
),
spelled AS (
    SELECT variant_id, list(event ORDER BY slot) AS events
    FROM letters
    JOIN squish_symbols USING (symbol)
    GROUP BY variant_id
)
SELECT * FROM in_use JOIN spelled USING (variant_id)
