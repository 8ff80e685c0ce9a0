"""openTEPES cases: generation, storage and transmission expansion."""
