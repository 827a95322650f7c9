//! One thread for each scanner: its states, settings and jobs.
