-- The patterns of a run in another mode, for a search for flows to start from.
-- In:  $run and $iteration.
-- Out: each pattern's slots as lists of symbols. The best pattern and most used choice come first.
WITH choices AS (
    SELECT pattern_id, slot, list(symbol ORDER BY usage DESC, symbol) AS symbols
    FROM squish_letters_at($run, $iteration)
    GROUP BY pattern_id, slot
)
SELECT list(symbols ORDER BY slot) FROM choices GROUP BY pattern_id ORDER BY pattern_id
