//! Matching a name that a person typed against the valid ones.

use std::fmt;

/// How alike two names must be, by Jaro-Winkler similarity, for one to be suggested.
const SUGGESTION_LIKENESS: f64 = 0.7;

/// A name that is none of the valid ones.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Unknown {
    given: String,
    valid: Vec<String>,
}

impl Unknown {
    fn nearest(&self) -> Option<&str> {
        let given = normalize(&self.given);
        (self.valid.iter())
            .map(|name| (strsim::jaro_winkler(&given, name), name.as_str()))
            .filter(|(likeness, _)| *likeness >= SUGGESTION_LIKENESS)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, name)| name)
    }
}

impl fmt::Display for Unknown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} is not one of: {}", self.given, self.valid.join(", "))?;
        self.nearest().map_or(Ok(()), |nearest| write!(f, " (did you mean {nearest:?}?)"))
    }
}

impl std::error::Error for Unknown {}

/// The spelling that names are compared in: lower case, with `-` for `_`.
pub fn normalize(name: &str) -> String {
    name.trim().to_lowercase().replace('_', "-")
}

/// As [`normalize`], for our own keys and choices: also with `-` for a space, and with the American
/// spelling of colour and grey. It is not for names that people give to things.
pub fn word(word: &str) -> String {
    let words = normalize(word).split_whitespace().collect::<Vec<_>>().join("-");
    words.replace("colour", "color").replace("grey", "gray")
}

/// As [`choose`], in any spelling that [`word`] knows.
pub fn choose_word(given: &str, valid: &[&str]) -> Result<usize, Unknown> {
    let wanted = word(given);
    valid.iter().position(|name| word(name) == wanted).map_or_else(|| choose(given, valid), Ok)
}

/// The index in `valid` of the name `given`, in any letter case and with `_` for `-`.
pub fn choose(given: &str, valid: &[&str]) -> Result<usize, Unknown> {
    let wanted = normalize(given);
    valid.iter().position(|name| normalize(name) == wanted).ok_or_else(|| Unknown {
        // A name is quoted back, so a huge one must not make a huge message.
        given: given.chars().take(80).collect(),
        valid: valid.iter().map(|&name| name.to_owned()).collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_underscores_do_not_matter() {
        assert_eq!(choose("Free_Running", &["triggered", "free-running"]), Ok(1));
    }

    #[test]
    fn only_a_near_name_is_suggested() {
        let message = |given| choose(given, &["red", "green"]).unwrap_err().to_string();
        assert_eq!(message("gren"), r#""gren" is not one of: red, green (did you mean "green"?)"#);
        assert_eq!(message("xyz"), r#""xyz" is not one of: red, green"#);
    }
}
