"""The first belief: velocity and gravity at the first scan, at rest or under way."""
