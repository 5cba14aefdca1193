-- A row for each covered event of the run in focus, in stored ids. `previous` is the position
-- of the slot before it, and null in slot 1.
SELECT
    sequence,
    variant_id,
    pattern_id,
    start_pos,
    positions[-1] AS end_pos,
    generate_subscripts(positions, 1) AS slot,
    unnest(positions) AS pos,
    unnest(list_concat([NULL::INTEGER], positions[1:-2])) AS previous
FROM squish_cover
