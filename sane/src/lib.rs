//! The SANE backend: a thin D-Bus client of the afescan daemon.
