"""`genz-lio check`: finds what is wrong with a rig from a recording of it."""
