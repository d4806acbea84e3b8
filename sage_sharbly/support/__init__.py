"""The disk cache, progress reports and versioned pickles."""
