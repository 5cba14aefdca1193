-- How many sequences contain each of some patterns, as `find` means it, in the data up to a batch.
-- In:  a list of {id, step, branch, slot, symbol}, for each event of each slot that is needed.
-- Out: id and sequences. A pattern that no sequence contains has no row.
-- A walk takes the earliest event that fills a free slot, which is never worse than a later one.
-- It forks only if two branches want the same event, so the work is linear in the events.
CREATE MACRO squish_containing(given_letters, last_batch) AS TABLE
WITH RECURSIVE spelled AS MATERIALIZED (
    SELECT unnest(letter) FROM (SELECT unnest(given_letters) AS letter)
),
numbered AS (
    SELECT
        id, branch, slot,
        dense_rank() OVER (PARTITION BY id ORDER BY step) AS step,
        pow(2, row_number() OVER (PARTITION BY id, step ORDER BY slot) - 1)::UBIGINT AS flag
    FROM (SELECT DISTINCT id, step, branch, slot FROM spelled)
),
moves AS MATERIALIZED (
    SELECT id, step, symbol, flag, needs, whole
    FROM (
        SELECT
            *,
            coalesce(lag(flag) OVER (PARTITION BY id, step, branch ORDER BY slot), 0) AS needs,
            bit_or(flag) OVER (PARTITION BY id, step) AS whole
        FROM numbered
    )
    JOIN (SELECT id, slot, symbol FROM spelled) USING (id, slot)
),
kinds AS MATERIALIZED (  -- sequences that are equal in these events are walked once
    SELECT min(sequence) AS sequence, symbols, count(*) AS copies
    FROM (
        SELECT sequence, list(symbol ORDER BY pos) AS symbols
        FROM squish_events
        WHERE batch <= last_batch AND symbol IN (SELECT symbol FROM spelled)
        GROUP BY sequence
    )
    GROUP BY symbols
),
seen AS MATERIALIZED (
    SELECT sequence, unnest(symbols) AS symbol, generate_subscripts(symbols, 1) AS pos FROM kinds
),
-- `filled` has the flags of the step's slots that have their event, the last of them at `pos`.
walks AS (
    SELECT DISTINCT id, sequence, step, 0::UBIGINT AS filled, 0::BIGINT AS pos
    FROM moves
    JOIN (SELECT DISTINCT sequence, symbol FROM seen) USING (symbol)
    WHERE step = 1 AND flag = 1
    UNION ALL
    SELECT
        w.id,
        w.sequence,
        CASE WHEN w.filled | m.flag = m.whole THEN w.step + 1 ELSE w.step END,
        CASE WHEN w.filled | m.flag = m.whole THEN 0::UBIGINT ELSE w.filled | m.flag END,
        min(w.pos)
    FROM (
        SELECT w.id, w.sequence, w.step, w.filled, min(e.pos) AS pos, arg_min(e.symbol, e.pos) AS symbol
        FROM walks AS w
        JOIN moves AS m ON m.id = w.id AND m.step = w.step
        JOIN seen AS e ON e.sequence = w.sequence AND e.symbol = m.symbol
        WHERE w.filled & (m.flag | m.needs) = m.needs AND e.pos > w.pos
        GROUP BY w.id, w.sequence, w.step, w.filled
    ) AS w
    JOIN moves AS m ON m.id = w.id AND m.step = w.step AND m.symbol = w.symbol
    WHERE w.filled & (m.flag | m.needs) = m.needs
    GROUP BY 1, 2, 3, 4
)
SELECT id, sum(copies)::BIGINT AS sequences
FROM walks
JOIN (SELECT sequence, copies FROM kinds) USING (sequence)
JOIN (SELECT id, max(step) + 1 AS step FROM moves GROUP BY id) USING (id, step)
GROUP BY id
