"""What variant callers write: their verdicts, their normals, and the reads behind a call."""
