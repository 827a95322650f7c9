//! The breaches of a datasheet that no host can avoid.

/// The HT82V48 wants a square clock, and a sampling pulse within 4 ns of it. GPIO gives neither.
pub const HT82V48_ON_GPIO: [&str; 2] =
    ["ADCK's duty was not from 45 to 55 %", "SH's set-up or hold time was over 4 ns"];

/// The simulator's `violations`, but for those. No other chip or capture path can give them.
pub fn avoidable(mut violations: Vec<String>) -> Vec<String> {
    violations.retain(|violation| !HT82V48_ON_GPIO.contains(&violation.as_str()));
    violations
}
