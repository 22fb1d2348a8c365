"""From a frame's evidence to its status, and whether to accept it and to map it. It edits nothing."""
