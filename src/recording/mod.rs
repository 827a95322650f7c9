//! Recordings of scans.
