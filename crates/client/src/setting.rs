//! What is known of one scan setting. Its flag, its key, its limits and its SANE option follow.

use std::ops::RangeInclusive;

use serde::Serialize;
use serde_json::Value;

use crate::{BadValue, Capabilities, Form, Settings, Typed, Unit, spelling};

pub(crate) type Verdict = Result<(), BadValue>;

/// The values that a setting may have.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Allowed {
    /// Whatever its type holds.
    Anything,
    /// The numbers in this range, and any of its words.
    Between(RangeInclusive<f64>),
    /// These alone.
    OneOf(Vec<Value>),
}

impl Allowed {
    pub(crate) fn one_of(values: &[impl Serialize]) -> Self {
        Self::OneOf(values.iter().map(json).collect())
    }

    pub(crate) fn check(&self, value: &Value, unit: Unit) -> Verdict {
        match (self, value.as_f64()) {
            (Self::Between(range), Some(number)) => unit.check(number, range.clone()),
            // This is what a number that is not finite becomes.
            (Self::Between(range), None) if value.is_null() => unit.check(f64::NAN, range.clone()),
            (Self::OneOf(values), _) if !values.contains(value) => {
                let plain = |it: &Value| it.as_str().map_or_else(|| it.to_string(), str::to_owned);
                let values: Vec<_> = values.iter().map(plain).collect();
                let choices = format!("{} {}", values.join(" or "), unit.symbol());
                Err(BadValue::new(format_args!(
                    "{:.60} is not on offer; give {}",
                    plain(value),
                    choices.trim_end()
                )))
            }
            _ => Ok(()),
        }
    }
}

/// The group of SANE options in which a setting stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Group {
    /// What every scan needs.
    Standard,
    /// The area.
    Geometry,
    /// Tone, and what else changes the picture.
    Enhancement,
    /// The analog front end.
    Advanced,
}

/// The SANE option that stands for a setting, value for value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct SaneOption {
    /// Where it stands.
    pub group: Group,
    /// Its name, which is the standard's if there is one.
    pub name: &'static str,
    /// Its label.
    pub title: &'static str,
    /// Its type.
    pub form: Form,
}

/// One of the fields of [`Settings`].
#[derive(Debug)]
pub struct Setting {
    key: String,
    help: &'static str,
    form: Form,
    words: &'static [&'static str],
    is_optional: bool,
    get: fn(&Settings) -> Value,
    set: fn(&mut Settings, &Value, Unit) -> Verdict,
    unit: Unit,
    range: Option<RangeInclusive<f64>>,
    offer: Option<fn(&Capabilities) -> Allowed>,
    rule: Option<fn(&Settings, &Capabilities) -> Verdict>,
    default: Option<fn(&mut Settings, &Capabilities)>,
    matters: fn(&Settings) -> bool,
    has_flag: bool,
    sane: Option<SaneOption>,
}

/// Declares [`Settings`]. An entry is a documented field with its default, and then any of the
/// methods with which a [`Setting`] is built. The documentation is the help of its flag and option.
macro_rules! settings {
    ($($(#[doc = $doc:literal])+ $field:ident: $type:ty = $default:expr
        $(=> $($method:ident($($argument:expr),*)),+)?;)+) => {
        /// The settings of a scan. Keys on the bus are these names, with `-` for `_`.
        #[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "kebab-case", default)]
        #[non_exhaustive]
        pub struct Settings {
            $($(#[doc = $doc])+ pub $field: $type,)+
        }

        impl Default for Settings {
            /// Colour, 8 bits, 300 dpi and sRGB, over an A4 flatbed.
            fn default() -> Self {
                Self { $($field: $default),+ }
            }
        }

        impl Setting {
            /// Every setting. The limits and the default of one depend only on those before it.
            pub fn all() -> &'static [Self] {
                static ALL: std::sync::LazyLock<Vec<Setting>> = std::sync::LazyLock::new(|| vec![$(
                    Setting::new::<$type>(
                        stringify!($field),
                        concat!($($doc),+),
                        |settings| $crate::setting::json(&settings.$field),
                        |settings, given, unit| {
                            settings.$field = $crate::Typed::read(given, unit)?;
                            Ok(())
                        },
                    )$($(.$method($($argument),*))+)?
                ),+]);
                &ALL
            }
        }
    };
}

pub(crate) use settings;

pub(crate) fn json(value: &impl Serialize) -> Value {
    serde_json::to_value(value).unwrap_or_default()
}

/// How a setting is declared.
impl Setting {
    pub(crate) fn new<T: Typed>(
        field: &str,
        help: &'static str,
        get: fn(&Settings) -> Value,
        set: fn(&mut Settings, &Value, Unit) -> Verdict,
    ) -> Self {
        Self {
            key: field.replace('_', "-"),
            help: help.trim(),
            form: T::FORM,
            words: T::WORDS,
            is_optional: T::IS_OPTIONAL,
            get,
            set,
            unit: Unit::NUMBER,
            range: None,
            offer: None,
            rule: None,
            default: None,
            matters: |_| true,
            has_flag: true,
            sane: None,
        }
    }

    /// A bare number is in this unit.
    pub(crate) fn measured_in(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// It has this range on every scanner.
    pub(crate) fn between(self, range: RangeInclusive<f64>) -> Self {
        Self { range: Some(range), ..self }
    }

    /// Its values depend on the scanner.
    pub(crate) fn offered(self, offer: fn(&Capabilities) -> Allowed) -> Self {
        Self { offer: Some(offer), ..self }
    }

    /// It is judged by this instead of by its values alone.
    pub(crate) fn judged_by(self, rule: fn(&Settings, &Capabilities) -> Verdict) -> Self {
        Self { rule: Some(rule), ..self }
    }

    /// Its default depends on the scanner, or on earlier settings, and this sets it.
    pub(crate) fn by_default(self, default: fn(&mut Settings, &Capabilities)) -> Self {
        Self { default: Some(default), ..self }
    }

    /// It makes no difference to other scans than these.
    pub(crate) fn only_if(self, matters: fn(&Settings) -> bool) -> Self {
        Self { matters, ..self }
    }

    /// The command line has a flag of its own by this name.
    pub(crate) fn without_flag(self) -> Self {
        Self { has_flag: false, ..self }
    }

    /// SANE offers it as it is.
    pub(crate) fn in_sane(self, group: Group, name: &'static str, title: &'static str) -> Self {
        Self { sane: Some(SaneOption { group, name, title, form: self.form }), ..self }
    }

    /// That option takes whole numbers only.
    pub(crate) fn whole_in_sane(self) -> Self {
        Self { sane: self.sane.map(|option| SaneOption { form: Form::Whole, ..option }), ..self }
    }
}

impl Setting {
    /// The setting with this key, in any spelling.
    pub fn find(key: &str) -> Result<&'static Self, spelling::Unknown> {
        let keys: Vec<_> = Self::all().iter().map(Self::key).collect();
        spelling::choose_word(key, &keys).map(|index| &Self::all()[index])
    }

    /// Its key on the bus and in the stored settings, and its flag without the dashes.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// What it means.
    pub fn help(&self) -> &'static str {
        self.help
    }

    /// What kind of value it has.
    pub fn form(&self) -> Form {
        self.form
    }

    /// The words that it takes.
    pub fn words(&self) -> &'static [&'static str] {
        self.words
    }

    /// The unit of its numbers.
    pub fn unit(&self) -> Unit {
        self.unit
    }

    /// Its range, if that is the same on every scanner.
    pub fn range(&self) -> Option<&RangeInclusive<f64>> {
        self.range.as_ref()
    }

    /// Whether the command line has a flag for it.
    pub fn has_flag(&self) -> bool {
        self.has_flag
    }

    /// Its SANE option, unless SANE expresses it in another way.
    pub fn sane(&self) -> Option<SaneOption> {
        self.sane
    }

    /// Whether it makes any difference to a scan with these `settings`.
    pub fn matters_to(&self, settings: &Settings) -> bool {
        (self.matters)(settings)
    }

    /// Its values on a scanner that has this `offer`.
    pub fn allowed(&self, offer: &Capabilities) -> Allowed {
        let fixed = || self.range.clone().map_or(Allowed::Anything, Allowed::Between);
        self.offer.map_or_else(fixed, |allowed| allowed(offer))
    }

    /// Its value in `settings`.
    pub fn get(&self, settings: &Settings) -> Value {
        (self.get)(settings)
    }

    /// Changes it to a value of its own type, or to what a person typed. Limits are not checked.
    pub fn set(&self, settings: &mut Settings, given: &Value) -> Result<(), BadValue> {
        (self.set)(settings, given, self.unit).map_err(|refusal| match self.form {
            // The range depends on the scanner, and the help's first sentence puts it in words.
            Form::Whole => {
                let meaning = self.help.split('.').next().unwrap_or_default().to_lowercase();
                BadValue::new(format_args!("{refusal} ({meaning})"))
            }
            _ => refusal,
        })
    }

    /// Changes it to its default, beside the other `settings` on a scanner with this `offer`.
    pub fn reset(&self, settings: &mut Settings, offer: &Capabilities) {
        let reset = self.set(settings, &self.get(&Settings::default()));
        debug_assert!(reset.is_ok());
        self.default.inspect(|default| default(settings, offer));
    }

    /// The value that is meant by one that was `given`, in the form in which it is stored.
    pub fn read(&self, given: &Value) -> Result<Value, BadValue> {
        let mut settings = Settings::default();
        self.set(&mut settings, given).map(|()| self.get(&settings))
    }

    /// Refuses its value in `settings`, if a scanner with this `offer` cannot follow it.
    pub fn check(&self, settings: &Settings, offer: &Capabilities) -> Result<(), BadValue> {
        match self.rule {
            Some(rule) => rule(settings, offer),
            None if self.is_optional && self.get(settings).is_null() => Ok(()),
            None => self.allowed(offer).check(&self.get(settings), self.unit),
        }
    }
}

/// Whether a word is `default`, which takes back a stored setting, or one of the chip's mode.
pub fn is_default(word: &str) -> bool {
    word.trim().eq_ignore_ascii_case("default")
}
