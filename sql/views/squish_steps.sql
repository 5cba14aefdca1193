-- A row for each covered event of the run in focus, in stored ids. `previous` is the position
-- of the occurrence's event before it, and null for the first. `bits` is null outside a flow run.
WITH listed AS (
    SELECT
        sequence,
        variant_id,
        pattern_id,
        start_pos,
        positions[-1] AS end_pos,
        generate_subscripts(positions, 1) AS number,
        unnest(positions) AS pos,
        unnest(list_concat([NULL::INTEGER], positions[1:-2])) AS previous,
        unnest(slots) AS flow_slot,
        unnest(costs) AS cost
    FROM squish_cover
)
SELECT
    sequence, variant_id, pattern_id, start_pos, end_pos, pos, previous,
    coalesce(flow_slot, number)::INTEGER AS slot,
    cost / 65536 AS bits
FROM listed
