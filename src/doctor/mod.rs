//! Board bring-up.
