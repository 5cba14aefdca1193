-- What each symbol costs as a singleton, and whether the model that scores the run has never seen it.
WITH prices AS MATERIALIZED (
    FROM squish_prices
)
SELECT
    y.symbol,
    p.code_bits IS NULL AS unseen,
    coalesce(p.code_bits, (SELECT code_bits FROM prices WHERE events IS NULL)) AS bits
FROM squish_symbols AS y
LEFT JOIN prices AS p ON p.events = [y.event]
