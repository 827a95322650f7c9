//! What callers have chosen, as they gave it.
//!
//! A part changes only when a caller changes that part. What the board cannot follow at present is
//! set aside and kept, so that it holds again once the board can.

use std::sync::Arc;

use afescan_client::{setting, spelling};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::SettingValues;
use crate::afe::{self, Profile};
use crate::board::{Board, Mode, ModeValue};
use crate::calibration::Manual;
use crate::error::{Error, Result};

/// The stored form.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Choices {
    /// Shared, since a gamma table takes megabytes in this form.
    #[serde(serialize_with = "write_shared", deserialize_with = "read_shared")]
    pub settings: Arc<SettingValues>,
    /// The chip that the rest was chosen for.
    chip: String,
    /// The board file's mode at the time. Any other mode there overrules `mode`.
    board_mode: Mode,
    mode: Mode,
    #[serde(rename = "pins")]
    manual: Vec<Manual>,
}

fn write_shared<S: Serializer>(
    settings: &Arc<SettingValues>,
    to: S,
) -> std::result::Result<S::Ok, S::Error> {
    settings.as_ref().serialize(to)
}

fn read_shared<'de, D: Deserializer<'de>>(
    from: D,
) -> std::result::Result<Arc<SettingValues>, D::Error> {
    SettingValues::deserialize(from).map(Arc::new)
}

/// A caller's changes to the settings and the chip's mode. All are made, or none.
#[derive(Debug, Clone, Default)]
pub struct Reconfiguration {
    /// Changes to the settings, which are judged under the new mode.
    pub settings: SettingValues,
    /// Changes to the chip's mode.
    pub mode: Mode,
    /// Whether what is stored of both is forgotten first.
    pub reset: bool,
}

impl Choices {
    /// Those of a scanner on which nobody has chosen anything.
    pub fn none(board: &Board, profile: &Profile) -> Self {
        Self {
            settings: Arc::default(),
            chip: profile.model.to_owned(),
            board_mode: board.chip.mode.clone(),
            mode: profile.chosen().clone(),
            manual: vec![Manual::default(); profile.channels.len()],
        }
    }

    /// The board's `own` profile in the stored mode, if that was chosen for this chip and file.
    pub fn profile(&self, board: &Board, own: &Profile) -> Option<afe::Result<Profile>> {
        let applies = self.chip == own.model && self.board_mode == board.chip.mode;
        applies.then(|| own.with_mode(board, &self.mode))
    }

    /// What is set by hand on each channel of this chip.
    pub fn manual(&self, profile: &Profile) -> Vec<Manual> {
        let mut manual = vec![Manual::default(); profile.channels.len()];
        let stored = self.manual.iter().filter(|_| self.chip == profile.model);
        for (fixed, stored) in manual.iter_mut().zip(stored) {
            fixed.gain = stored.gain.and_then(|gain| profile.gain.at_code(gain.code).ok());
            fixed.offset = stored.offset.and_then(|it| profile.offset.at_code(it.code).ok());
        }
        manual
    }

    pub fn set_mode(&mut self, board: &Board, profile: &Profile) {
        self.take_chip(board, profile);
        (self.board_mode, self.mode) = (board.chip.mode.clone(), profile.chosen().clone());
    }

    pub fn set_manual(&mut self, board: &Board, profile: &Profile, manual: &[Manual]) {
        self.take_chip(board, profile);
        self.manual = manual.to_vec();
    }

    /// There is room for the choices of one chip.
    fn take_chip(&mut self, board: &Board, profile: &Profile) {
        if self.chip != profile.model {
            let settings = std::mem::take(&mut self.settings);
            *self = Self { settings, ..Self::none(board, profile) };
        }
    }
}

impl Reconfiguration {
    /// The profile that it makes of the `present` one, unless it leaves the mode alone.
    pub(super) fn profile(&self, board: &Board, present: &Profile) -> Result<Option<Profile>> {
        if self.mode.is_empty() && !self.reset {
            return Ok(None);
        }
        let mut chosen = if self.reset { Mode::new() } else { present.chosen().clone() };
        let mut changed = Vec::new();
        for (key, value) in &self.mode {
            let key = spelling::word(key);
            if changed.contains(&key) {
                return Err(Error::invalid(format_args!("{key:.80} is given twice")));
            }
            match value {
                ModeValue::Word(word)
                    if setting::is_default(word) && present.choices.contains_key(&*key) =>
                {
                    chosen.remove(&key)
                }
                _ => chosen.insert(key.clone(), value.clone()),
            };
            changed.push(key);
        }
        Ok(Some(Profile::new(board)?.with_mode(board, &chosen)?))
    }
}
