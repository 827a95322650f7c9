//! One option: what it allows, and its descriptor.

use std::ffi::{CString, c_char};
use std::ptr;

use super::{Key, c_string};
use crate::abi::{
    ConstraintType, Descriptor, Pointer, Unit, ValueType, Word, capability, pointer, to_fixed,
};
use crate::status::{Result, Status};

/// The values that an option takes.
pub enum Allowed {
    Any,
    /// The lowest, the highest and the step, as C reads them.
    Range(Box<[Word; 3]>),
    /// The count, and then the words.
    Words(Vec<Word>),
    /// The value is an index into the names. The pointers to them end with a null one.
    Names(Vec<CString>, Vec<Pointer<c_char>>),
}

/// An option's type, what it allows, and the value that it starts with.
pub struct Shape {
    value_type: ValueType,
    unit: Unit,
    allowed: Allowed,
    value: Vec<Word>,
}

impl Shape {
    /// A button or a group.
    pub fn empty(value_type: ValueType) -> Self {
        Self { value_type, unit: Unit::None, allowed: Allowed::Any, value: Vec::new() }
    }

    pub fn flag(value: bool) -> Self {
        Self { value: vec![value.into()], ..Self::empty(ValueType::Bool) }
    }

    pub fn count() -> Self {
        Self { value: vec![0], ..Self::empty(ValueType::Int) }
    }

    pub fn integers(unit: Unit, (lowest, highest): (Word, Word), value: Vec<Word>) -> Self {
        let allowed = Allowed::Range(Box::new([lowest, highest, 1]));
        Self { value_type: ValueType::Int, unit, allowed, value }
    }

    pub fn number(unit: Unit, (lowest, highest): (f64, f64), value: Word) -> Self {
        let allowed = Allowed::Range(Box::new([to_fixed(lowest), to_fixed(highest), 0]));
        Self { value_type: ValueType::Fixed, unit, allowed, value: vec![value] }
    }

    pub fn one_of(unit: Unit, words: impl ExactSizeIterator<Item = Word>, value: Word) -> Self {
        let allowed = Allowed::Words([words.len() as Word].into_iter().chain(words).collect());
        Self { value_type: ValueType::Int, unit, allowed, value: vec![value] }
    }

    pub fn named(names: &[impl AsRef<str>], value: Word) -> Self {
        let names: Vec<_> = names.iter().map(|name| c_string(name.as_ref())).collect();
        let list =
            names.iter().map(|name| name.as_ptr()).chain([ptr::null()]).map(pointer).collect();
        Self {
            allowed: Allowed::Names(names, list),
            value: vec![value],
            ..Self::empty(ValueType::String)
        }
    }
}

pub struct Spec {
    pub key: Key,
    pub value: Vec<Word>,
    /// It points into the two fields after it, whose contents never move.
    pub descriptor: Descriptor,
    allowed: Allowed,
    _texts: [CString; 3],
}

impl Spec {
    /// An option that the frontend can get and set. `texts` are its name, title and description.
    pub fn new(key: Key, texts: [&str; 3], shape: Shape) -> Self {
        let Shape { value_type, unit, allowed, value } = shape;
        let texts = texts.map(c_string);
        let (constraint_type, constraint) = match &allowed {
            Allowed::Any => (ConstraintType::None, ptr::null()),
            Allowed::Range(range) => (ConstraintType::Range, range.as_ptr().cast()),
            Allowed::Words(words) => (ConstraintType::WordList, words.as_ptr().cast()),
            Allowed::Names(_, list) => (ConstraintType::StringList, list.as_ptr().cast()),
        };
        let size = match &allowed {
            Allowed::Names(names, _) => names.iter().map(|name| name.count_bytes() + 1).max(),
            _ => Some(size_of_val(value.as_slice())),
        };
        let descriptor = Descriptor {
            name: pointer(texts[0].as_ptr()),
            title: pointer(texts[1].as_ptr()),
            description: pointer(texts[2].as_ptr()),
            value_type,
            unit,
            size: size.unwrap_or(1) as Word,
            capabilities: (capability::SOFT_SELECT | capability::SOFT_DETECT).into(),
            constraint_type,
            constraint: pointer(constraint),
        };
        Self { key, value, descriptor, allowed, _texts: texts }
    }

    pub fn with_capabilities(mut self, capabilities: Word) -> Self {
        self.descriptor.capabilities = capabilities.into();
        self
    }

    /// The allowed word that is nearest to `word`.
    pub fn nearest(&self, word: Word) -> Result<Word> {
        match &self.allowed {
            Allowed::Any => Some(word).filter(|word| matches!(word, 0 | 1)),
            Allowed::Range(range) => Some(word.max(range[0]).min(range[1])),
            Allowed::Words(words) => words[1..].iter().copied().min_by_key(|it| it.abs_diff(word)),
            Allowed::Names(..) => Some(word),
        }
        .ok_or(Status::Invalid)
    }

    pub fn names(&self) -> &[CString] {
        if let Allowed::Names(names, _) = &self.allowed { names } else { &[] }
    }
}
