-- What the extents query reads.
SELECT sequence, start_pos, positions[-1] AS end_pos FROM squish_cover
