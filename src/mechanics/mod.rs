//! Light and motion.
