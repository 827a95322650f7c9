//! Pictures to scan, and measures of what comes back.
