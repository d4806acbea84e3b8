"""The disk cache, progress reports, interrupts, memory checks and versioned pickles."""
