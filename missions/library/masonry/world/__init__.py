"""The world of a block-laying cell, in parts that other bricklaying worlds share."""
