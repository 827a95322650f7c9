//! Versioned state files.
