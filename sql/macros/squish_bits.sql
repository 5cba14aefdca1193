-- The code length for a share of a whole, in steps of 2^-20 bit. Sums of these are exact in any
-- order, so equal sequences get equal scores.
CREATE MACRO squish_bits(share, whole) AS round(log2(whole::DOUBLE / share) * 1048576) / 1048576
