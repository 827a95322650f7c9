//! One board's chip, capture path and mechanics, working together.
