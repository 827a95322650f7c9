//! A private bus, and the real daemon on it.
