"""What the rays say about free space: dust, things that move, and surfaces that have gone."""
