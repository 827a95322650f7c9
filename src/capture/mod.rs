//! Sources of raw lines.
