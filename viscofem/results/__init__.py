"""History, fields, checkpoints and pictures."""
