//! The words that stand for enum values, on the bus and on the command line.

/// A word that stands for no value of its type.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{given:?} is not one of: {}", valid.join(", "))]
pub struct UnknownName {
    given: String,
    valid: &'static [&'static str],
}

impl UnknownName {
    pub(crate) fn new(given: &str, valid: &'static [&'static str]) -> Self {
        // The word is quoted back, so a huge one must not make a huge message.
        Self { given: given.chars().take(80).collect(), valid }
    }
}

/// The index of the entry in which `given` is one of the `spellings`, however its words are joined.
pub(crate) fn position(given: &str, spellings: &[&[&str]]) -> Option<usize> {
    let letters = |name: &str| {
        let word = crate::spelling::word(name);
        // A leading dash is a minus sign.
        if word.starts_with('-') { word } else { word.replace('-', "") }
    };
    // No name is long, and a table's text may be.
    let wanted = Some(given).filter(|given| given.len() <= 80).map(letters)?;
    spellings.iter().position(|names| names.iter().any(|name| letters(name) == wanted))
}

/// Gives an enum `ALL`, `NAMES`, `name`, `Display`, `FromStr` and `Typed`. Other spellings of a
/// name follow it, each after a `|`.
macro_rules! named {
    ($type:ident { $($variant:ident = $name:literal $(| $other:literal)*),+ $(,)? }) => {
        impl $type {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name of each value in [`Self::ALL`].
            pub const NAMES: &'static [&'static str] = &[$($name),+];

            /// The word for this value on the bus.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::UnknownName;

            fn from_str(name: &str) -> Result<Self, Self::Err> {
                let index = $crate::names::position(name, &[$(&[$name $(, $other)*]),+]);
                let unknown = || $crate::UnknownName::new(name, Self::NAMES);
                index.map(|index| Self::ALL[index]).ok_or_else(unknown)
            }
        }

        impl $crate::Typed for $type {
            const FORM: $crate::Form = $crate::Form::Word;
            const WORDS: &'static [&'static str] = Self::NAMES;

            fn read(given: &serde_json::Value, _: $crate::Unit) -> Result<Self, $crate::BadValue> {
                let shown = $crate::typed::shown(given);
                given.as_str().unwrap_or(&shown).parse().map_err($crate::BadValue::new)
            }
        }
    };
}

pub(crate) use named;

#[cfg(test)]
mod tests {
    use crate::{CalibrationStatus, ColorMode, JobState, ScannerState, Side, Source};

    #[test]
    fn names_are_the_serialized_ones() {
        macro_rules! check {
            ($($type:ident),+) => {$(
                assert_eq!(serde_json::json!($type::ALL), serde_json::json!($type::NAMES));
            )+};
        }
        check!(CalibrationStatus, ColorMode, JobState, ScannerState, Side, Source);
    }

    #[test]
    fn a_name_is_read_in_any_case_or_refused_with_the_choices() {
        assert_eq!("ADF_Duplex".parse(), Ok(Source::AdfDuplex));
        let refusal = "sepia".parse::<ColorMode>().unwrap_err().to_string();
        assert_eq!(refusal, r#""sepia" is not one of: color, gray, lineart"#);
    }
}
