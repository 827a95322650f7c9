//! The types and numbers of the SANE 1 standard.

use std::ffi::{c_char, c_void};
use std::sync::atomic::{AtomicI32, AtomicPtr};

use afescan_client::{ColorMode, PageInfo};

/// An integer, a flag, or a number with 16 binary places.
pub type Word = i32;

/// A pointer that C reads. It has a plain pointer's layout, but may be sent between threads.
pub type Pointer<T> = AtomicPtr<T>;

/// Major version 1, minor version 0, build 0.
pub const VERSION: Word = 1 << 24;

const FIXED_ONE: f64 = 65536.0;

pub fn to_fixed(number: f64) -> Word {
    (number * FIXED_ONE).round() as Word
}

pub fn from_fixed(word: Word) -> f64 {
    f64::from(word) / FIXED_ONE
}

pub fn pointer<T>(to: *const T) -> Pointer<T> {
    Pointer::new(to.cast_mut())
}

/// What can be done with an option.
pub mod capability {
    pub const SOFT_SELECT: i32 = 1;
    pub const HARD_SELECT: i32 = 2;
    pub const SOFT_DETECT: i32 = 4;
    pub const AUTOMATIC: i32 = 16;
    pub const INACTIVE: i32 = 32;
    pub const ADVANCED: i32 = 64;
}

/// What setting an option has done.
pub mod info {
    pub const INEXACT: i32 = 1;
    pub const RELOAD_OPTIONS: i32 = 2;
    pub const RELOAD_PARAMS: i32 = 4;
}

/// What `sane_control_option` is asked to do.
pub mod action {
    pub const GET_VALUE: i32 = 0;
    pub const SET_VALUE: i32 = 1;
    pub const SET_AUTO: i32 = 2;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub enum ValueType {
    Bool = 0,
    Int = 1,
    Fixed = 2,
    String = 3,
    Button = 4,
    Group = 5,
}

#[derive(Debug, Clone, Copy)]
#[repr(C)]
pub enum Unit {
    None = 0,
    Bit = 2,
    Millimetre = 3,
    Dpi = 4,
    Percent = 5,
}

#[repr(C)]
pub enum ConstraintType {
    None = 0,
    Range = 1,
    WordList = 2,
    StringList = 3,
}

/// `SANE_Option_Descriptor`.
#[repr(C)]
pub struct Descriptor {
    pub name: Pointer<c_char>,
    pub title: Pointer<c_char>,
    pub description: Pointer<c_char>,
    pub value_type: ValueType,
    pub unit: Unit,
    pub size: Word,
    /// Changes while the frontend holds a pointer to it.
    pub capabilities: AtomicI32,
    pub constraint_type: ConstraintType,
    pub constraint: Pointer<c_void>,
}

/// `SANE_Device`.
#[repr(C)]
pub struct DeviceEntry {
    pub name: Pointer<c_char>,
    pub vendor: Pointer<c_char>,
    pub model: Pointer<c_char>,
    pub kind: Pointer<c_char>,
}

/// `SANE_Parameters`.
#[repr(C)]
pub struct Parameters {
    format: Word,
    last_frame: Word,
    bytes_per_line: Word,
    pixels_per_line: Word,
    lines: Word,
    depth: Word,
}

impl From<&PageInfo> for Parameters {
    fn from(page: &PageInfo) -> Self {
        const GRAY: Word = 0;
        const RGB: Word = 1;
        Self {
            format: if page.mode == ColorMode::Color { RGB } else { GRAY },
            last_frame: 1,
            bytes_per_line: page.bytes_per_line() as Word,
            pixels_per_line: page.width as Word,
            lines: page.height as Word,
            depth: page.depth.into(),
        }
    }
}
