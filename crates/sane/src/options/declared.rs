//! The options that stand for one setting each, made from the settings' declarations.

use std::ffi::CStr;

use afescan_client::setting::{Allowed, Group, Setting};
use afescan_client::{Capabilities, Form, Settings, Unit};

use super::spec::{Shape, Spec};
use super::{Key, as_typed};
use crate::abi::{self, Word, to_fixed};

/// Those of one group. Choices among words come first, as frontends show them.
pub fn specs(group: Group, offer: &Capabilities) -> impl Iterator<Item = Spec> {
    let defaults = Settings::defaults(offer);
    let mut settings: Vec<_> = Setting::all().iter().enumerate().collect();
    settings.sort_by_key(|(_, setting)| setting.form() != Form::Word);
    settings.into_iter().filter_map(move |(index, setting)| {
        let option = setting.sane().filter(|option| option.group == group)?;
        let shape = shape(setting, option.form, offer, &defaults)?;
        Some(Spec::new(Key::Declared(index), [option.name, option.title, setting.help()], shape))
    })
}

/// There is none for a choice of which this scanner offers nothing.
fn shape(
    setting: &Setting,
    form: Form,
    offer: &Capabilities,
    defaults: &Settings,
) -> Option<Shape> {
    let (unit, default) = (unit(setting.unit()), setting.get(defaults));
    let number = default.as_f64().unwrap_or_default();
    Some(match (form, setting.allowed(offer)) {
        (Form::Flag, _) => Shape::flag(default == true),
        (Form::Word, _) => {
            let words = words(setting, offer);
            let index = words.iter().position(|word| default == *word)?;
            Shape::named(&words.iter().map(|word| title(word)).collect::<Vec<_>>(), index as Word)
        }
        (Form::Whole, Allowed::OneOf(values)) => {
            let values = values.iter().map(|value| value.as_f64().unwrap_or_default() as Word);
            Shape::one_of(unit, values, number as Word)
        }
        (Form::Whole, Allowed::Between(range)) => {
            let (lowest, highest) = range.into_inner();
            Shape::integers(unit, (lowest as Word, highest as Word), vec![number as Word])
        }
        (Form::Number, Allowed::Between(range)) => {
            Shape::number(unit, range.into_inner(), to_fixed(number))
        }
        _ => return None,
    })
}

fn unit(unit: Unit) -> abi::Unit {
    let known = [
        (Unit::BITS, abi::Unit::Bit),
        (Unit::MILLIMETRES, abi::Unit::Millimetre),
        (Unit::DPI, abi::Unit::Dpi),
        (Unit::PERCENT, abi::Unit::Percent),
    ];
    known.into_iter().find(|&(ours, _)| ours == unit).map_or(abi::Unit::None, |(_, sane)| sane)
}

/// The words of a choice that this scanner offers. The option's value is an index into them.
fn words(setting: &Setting, offer: &Capabilities) -> Vec<String> {
    match setting.allowed(offer) {
        Allowed::OneOf(values) => {
            values.iter().filter_map(|it| Some(it.as_str()?.into())).collect()
        }
        _ => setting.words().iter().map(|&word| word.to_owned()).collect(),
    }
}

/// A word as SANE writes it: `Gray`, `ADF Duplex`.
fn title(word: &str) -> String {
    let capitalized = |part: &str| match part.split_at_checked(1) {
        Some((first, rest)) if part != "adf" => first.to_uppercase() + rest,
        _ => part.to_uppercase(),
    };
    word.split('-').map(capitalized).collect::<Vec<_>>().join(" ")
}

/// The value of a choice for a word in any spelling that the command line takes.
pub fn choose(setting: &Setting, offer: &Capabilities, given: &CStr) -> Option<Word> {
    let meant = setting.read(&given.to_str().ok()?.into()).ok()?;
    words(setting, offer).iter().position(|word| meant == *word).map(|index| index as Word)
}

/// Puts an option's value into `settings`.
pub fn apply(setting: &Setting, word: Word, offer: &Capabilities, settings: &mut Settings) {
    let value = match setting.sane().map(|option| option.form) {
        Some(Form::Word) => words(setting, offer).get(word as usize).cloned().into(),
        Some(Form::Number) => as_typed(word).into(),
        _ => word.into(),
    };
    // The option's constraint admits only what the setting's type holds.
    let _ = setting.set(settings, &value);
}
