//! A device's options, and the scan settings that they add up to.

mod declared;
mod spec;
mod table;

use std::ffi::{CStr, CString};
use std::sync::atomic::Ordering;

use afescan_client::setting::Setting;
use afescan_client::{AfeInfo, Capabilities, ColorMode, Gamma, Knob, ScannerInfo, Settings};

use self::spec::Spec;
use crate::abi::{Descriptor, ValueType, Word, capability, from_fixed, info, to_fixed};
use crate::status::{Result, Status};

/// The value of a gain or offset that is left to calibration.
///
/// Frontends save every value and set it again later. If the option showed what calibration chose,
/// that would make it manual.
pub const AUTO_LEVEL: Word = 0;

/// The value of a manual gain or offset of `level`: at zero, the least above it.
pub fn manual_level(level: Word) -> Word {
    if level == AUTO_LEVEL { 1 } else { level }
}

/// `text`, up to any zero in it.
pub fn c_string(text: &str) -> CString {
    CString::new(text.split('\0').next().unwrap_or_default()).unwrap_or_default()
}

/// What an option stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Key {
    Count,
    Group,
    /// A setting that is offered as it is, by its index in `Setting::all`.
    Declared(usize),
    Left,
    Top,
    Right,
    Bottom,
    PageWidth,
    PageHeight,
    Transfer,
    Gamma,
    CustomGamma,
    Table(Curve),
    Calibrate,
    /// With the channel's index.
    Level(Knob, usize),
    PageLoaded,
    CoverOpen,
}

/// Whose gamma table it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Curve {
    All,
    Red,
    Green,
    Blue,
}

pub struct Options {
    /// Never resized, since the frontend keeps pointers to the descriptors.
    specs: Box<[Spec]>,
    capabilities: Capabilities,
    afe: AfeInfo,
}

impl Options {
    /// They start at the scanner's defaults, however it is configured for other callers.
    pub fn new(scanner: &ScannerInfo, afe: &AfeInfo) -> Self {
        let capabilities = scanner.capabilities.clone();
        let groups = [
            vec![table::count()],
            table::standard(&capabilities),
            table::geometry(&capabilities),
            table::enhancement(&capabilities),
            table::front_end(&capabilities, afe),
            table::sensors(&scanner.switches),
        ];
        let specs = groups.into_iter().flatten().collect();
        let mut options = Self { specs, capabilities, afe: afe.clone() };
        options.store(0, &[options.specs.len() as Word]);
        options
    }

    pub fn descriptor(&self, index: usize) -> Result<&Descriptor> {
        self.specs.get(index).map(|spec| &spec.descriptor).ok_or(Status::Invalid)
    }

    /// The key of an option that has a value to give now.
    pub fn readable(&self, index: usize) -> Result<Key> {
        let is_button = self.descriptor(index)?.value_type == ValueType::Button;
        if is_button { Err(Status::Invalid) } else { self.active(index, capability::SOFT_DETECT) }
    }

    /// The key of an option that takes a value now.
    pub fn settable(&self, index: usize) -> Result<Key> {
        self.active(index, capability::SOFT_SELECT)
    }

    fn active(&self, index: usize, needed: Word) -> Result<Key> {
        let capabilities = self.descriptor(index)?.capabilities.load(Ordering::Relaxed);
        let is_able = capabilities & (needed | capability::INACTIVE) == needed;
        if is_able { Ok(self.specs[index].key) } else { Err(Status::Invalid) }
    }

    pub fn value(&self, index: usize) -> &[Word] {
        &self.specs[index].value
    }

    /// Moves each of `words` to the nearest that the option allows.
    pub fn constrain(&self, index: usize, words: &mut [Word]) -> Result<()> {
        for word in words {
            let nearest = self.specs[index].nearest(*word)?;
            // A value that is allowed may lie in constant memory.
            if nearest != *word {
                *word = nearest;
            }
        }
        Ok(())
    }

    /// The name that a string option's `value` stands for.
    pub fn name_of(&self, index: usize, value: &[Word]) -> Result<&CStr> {
        let name = value.first().and_then(|&choice| self.specs[index].names().get(choice as usize));
        name.map(CString::as_c_str).ok_or(Status::Invalid)
    }

    /// The value for a name in any usual spelling, or for the start of just one name.
    pub fn choose(&self, index: usize, given: &CStr) -> Result<Word> {
        if let Key::Declared(setting) = self.specs[index].key
            && let Some(choice) =
                declared::choose(&Setting::all()[setting], &self.capabilities, given)
        {
            return Ok(choice);
        }
        let given = given.to_bytes().to_ascii_lowercase();
        let given = given.as_slice();
        let names =
            self.specs[index].names().iter().map(|name| name.to_bytes().to_ascii_lowercase());
        let begun: Vec<_> = (0..).zip(names).filter(|(_, name)| name.starts_with(given)).collect();
        match (begun.iter().find(|(_, name)| name == given), begun.as_slice()) {
            (Some((choice, _)), _) | (None, [(choice, _)]) if !given.is_empty() => Ok(*choice),
            _ => Err(Status::Invalid),
        }
    }

    /// Keeps a value, and gives the `info` bits for what follows from it.
    pub fn store(&mut self, index: usize, words: &[Word]) -> Word {
        let page = |options: &Self| options.settings().page_info(afescan_client::Side::Front);
        let before = page(self);
        self.specs[index].value = words.to_vec();
        let mut effects = if page(self) == before { 0 } else { info::RELOAD_PARAMS };
        let settings = self.settings();
        for Spec { key, descriptor: Descriptor { capabilities, .. }, .. } in &self.specs {
            let was_active = capabilities.load(Ordering::Relaxed) & capability::INACTIVE == 0;
            if was_active != self.applies(*key, &settings) {
                capabilities.fetch_xor(capability::INACTIVE, Ordering::Relaxed);
                effects |= info::RELOAD_OPTIONS;
            }
        }
        effects
    }

    /// Whether an option makes any difference to a scan with these `settings`.
    fn applies(&self, key: Key, settings: &Settings) -> bool {
        let Settings { mode, source, raw, gamma, .. } = *settings;
        let has_tables = !raw && self.word(Key::CustomGamma) != 0;
        match key {
            Key::Declared(setting) => Setting::all()[setting].matters_to(settings),
            Key::PageWidth | Key::PageHeight => source.is_feeder(),
            Key::Transfer | Key::CustomGamma => !raw,
            Key::Gamma => !raw && matches!(gamma, Gamma::Power(_)),
            Key::Table(Curve::All) => has_tables,
            Key::Table(_) => has_tables && mode == ColorMode::Color,
            _ => true,
        }
    }

    pub fn channel(&self, index: usize) -> &str {
        &self.afe.channels[index]
    }

    /// The level that a gain's or offset's value asks for, within the chip's range.
    pub fn level_of(&self, knob: Knob, word: Word) -> Option<f64> {
        let (lowest, highest) = self.afe.range(knob);
        (word != AUTO_LEVEL).then(|| from_fixed(word).max(lowest).min(highest))
    }

    /// The settings of a scan. An area whose edges are crossed is for the daemon to refuse.
    pub fn settings(&self) -> Settings {
        let Capabilities { max_width, max_height, .. } = &self.capabilities;
        let mut settings = Settings::defaults(&self.capabilities);
        for Spec { key, value, .. } in &self.specs {
            if let (Key::Declared(setting), [word]) = (*key, value.as_slice()) {
                declared::apply(&Setting::all()[setting], *word, &self.capabilities, &mut settings);
            }
        }
        let is_feeder = settings.source.is_feeder();
        (settings.left, settings.width) =
            self.span([Key::Left, Key::Right, Key::PageWidth], *max_width, is_feeder);
        (settings.top, settings.height) =
            self.span([Key::Top, Key::Bottom, Key::PageHeight], *max_height, is_feeder);
        settings.gamma = match self.word(Key::Transfer) {
            0 => Gamma::Srgb,
            1 => Gamma::Linear,
            _ => Gamma::Power(as_typed(self.word(Key::Gamma))),
        };
        if self.word(Key::CustomGamma) != 0 {
            let table = |curve| self.words(Key::Table(curve)).iter().map(|&it| it as u16).collect();
            settings.gamma_table = table(Curve::All);
            settings.red_gamma_table = table(Curve::Red);
            settings.green_gamma_table = table(Curve::Green);
            settings.blue_gamma_table = table(Curve::Blue);
        }
        settings
    }

    /// The start and length of the area one way, in millimetres.
    fn span(&self, keys: [Key; 3], whole: f64, is_feeder: bool) -> (f64, f64) {
        let [start, end, sheet] = keys.map(|key| self.word(key));
        let end = if is_feeder { end.min(sheet) } else { end };
        let (rest, length) = (whole - as_typed(start), as_typed(end - start));
        (as_typed(start), if end == to_fixed(whole) { rest } else { length.min(rest) })
    }

    fn words(&self, key: Key) -> &[Word] {
        self.specs.iter().find(|spec| spec.key == key).map_or(&[], |spec| &spec.value)
    }

    fn word(&self, key: Key) -> Word {
        self.words(key).first().copied().unwrap_or_default()
    }
}

/// The number that was typed to get this fixed-point one, if it had three decimals at most. An edge
/// then falls on the same pixel as it does from the command line.
fn as_typed(word: Word) -> f64 {
    (from_fixed(word) * 1000.0).round() / 1000.0
}
