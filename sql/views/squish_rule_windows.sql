-- For each place where a pattern of squish_rule_letters can first be complete, its shortest window.
-- Out: id, sequence, its copies, and the positions `start` and `pos` of the first and last event.
-- It walks as squish_containing does, but from every start. Of walks that meet, the latest goes on.
WITH RECURSIVE moves AS MATERIALIZED (  -- a slot `needs` the flags of all that must come before it
    SELECT
        id, symbol, flag,
        coalesce(bit_or(flag) OVER steps, 0) | coalesce(bit_or(flag) OVER slots, 0) AS needs,
        bit_or(flag) OVER (PARTITION BY id) AS whole
    FROM (SELECT *, pow(2, slot - 1)::UBIGINT AS flag FROM squish_rule_letters WHERE is_needed)
    WINDOW
        steps AS (PARTITION BY id ORDER BY step RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING),
        slots AS (
            PARTITION BY id, step, branch ORDER BY slot
            RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        )
),
kinds AS (  -- equal sequences are walked once; positions matter only where the gap limit can
    SELECT min(sequence) AS sequence, symbols, positions, count(*) AS copies
    FROM (
        SELECT
            sequence,
            list(symbol ORDER BY pos) AS symbols,
            CASE WHEN max(pos) - min(pos) > gap_limit THEN list_sort(list(pos)) END AS positions
        FROM squish_events AS e
        JOIN (FROM squish_runs SEMI JOIN squish_focus USING (run_id)) AS r ON e.batch <= r.batch
        SEMI JOIN squish_rule_letters USING (symbol)
        GROUP BY sequence, gap_limit
    )
    GROUP BY symbols, positions
),
seen AS MATERIALIZED (
    SELECT
        sequence, copies, unnest(symbols) AS symbol,
        unnest(coalesce(positions, generate_series(1, len(symbols)))) AS pos
    FROM kinds
),
walks AS (
    SELECT id, sequence, copies, flag AS filled, whole, pos, pos AS start
    FROM moves
    JOIN seen USING (symbol)
    WHERE needs = 0
    UNION ALL
    SELECT w.id, sequence, copies, filled | flag, whole, pos, max(start)
    FROM (
        SELECT id, sequence, copies, filled, start, min(next) AS pos, arg_min(symbol, next) AS symbol
        FROM (  -- not an ASOF join, which DuckDB may plan as a nested loop
            SELECT
                *,
                min(pos) FILTER (id IS NULL) OVER (
                    PARTITION BY sequence, symbol ORDER BY pos DESC, id NULLS LAST
                    ROWS UNBOUNDED PRECEDING
                ) AS next
            FROM (
                SELECT id, sequence, copies, filled, start, pos, symbol
                FROM walks
                JOIN moves USING (id)
                WHERE filled & (flag | needs) = needs
                UNION ALL
                SELECT NULL, sequence, NULL, NULL, NULL, pos, symbol FROM seen
            )
        ) AS asked
        WHERE id IS NOT NULL AND next IS NOT NULL
        GROUP BY id, sequence, copies, filled, start, asked.pos
    ) AS w
    JOIN moves AS m ON m.id = w.id AND m.symbol = w.symbol
    WHERE filled & (flag | needs) = needs
    GROUP BY 1, 2, 3, 4, 5, 6
)
SELECT id, sequence, copies, start, pos FROM walks WHERE filled = whole
