-- What an occurrence of each variant of the run in focus costs. The bits are null for a flow.
SELECT variant_id, pattern_id, v.usage, len(events) AS length, code_bits, fill_bits, gap_bits
FROM squish_variants_at(
    (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
) AS v
LEFT JOIN squish_prices USING (events)
