//! What a board can scan, and whether some settings keep within it.

use afescan_client::setting::Setting;
use afescan_client::{BadValue, Capabilities, ColorMode, Settings, Source};

use crate::board::{Board, MotionKind};

/// The lowest resolution, in pixels per inch.
const MIN_RESOLUTION: u32 = 50;

/// A setting that is out of range.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{key}`: {cause}")]
pub struct SettingsError {
    /// Its name on the bus.
    pub key: &'static str,
    /// What is wrong, with the valid choices.
    pub cause: BadValue,
}

/// What `board` can scan, when its chip's mode does or does not deliver all three colours.
pub fn capabilities(board: &Board, has_color: bool) -> Capabilities {
    let is_offered = |mode: &ColorMode| has_color || *mode != ColorMode::Color;
    let mut offer = Capabilities::default();
    offer.modes = ColorMode::ALL.iter().copied().filter(is_offered).collect();
    offer.depths = vec![8, 16];
    offer.sources = match board.motion.kind {
        MotionKind::Flatbed => vec![Source::Flatbed],
        MotionKind::Feeder if board.sensor.back_inputs.is_empty() => vec![Source::Adf],
        MotionKind::Feeder => vec![Source::Adf, Source::AdfDuplex],
        MotionKind::Continuous => vec![Source::Continuous],
    };
    offer.min_resolution = MIN_RESOLUTION;
    offer.max_resolution = board.sensor.dpi;
    offer.max_width = board.scan_width().0;
    offer.max_height = board.area.height.0;
    offer
}

/// Refuses the first of `settings` that lies beyond what is on `offer`.
pub fn check_settings(settings: &Settings, offer: &Capabilities) -> Result<(), SettingsError> {
    Setting::all().iter().try_for_each(|setting| {
        setting.check(settings, offer).map_err(|cause| SettingsError { key: setting.key(), cause })
    })
}

#[cfg(test)]
mod tests {
    use afescan_client::Gamma;

    use super::*;

    fn refusal(change: impl Fn(&mut Settings)) -> Option<String> {
        let offer = capabilities(&Board::load("sim-ht82v24", &[]).unwrap(), true);
        let mut settings = Settings::defaults(&offer);
        change(&mut settings);
        check_settings(&settings, &offer).err().map(|error| error.to_string())
    }

    #[test]
    fn a_refusal_names_the_key_and_the_choices() {
        let says = |change: fn(&mut Settings), text| assert_eq!(refusal(change).unwrap(), text);
        says(|it| it.depth = 12, "`depth`: 12 is not on offer; give 8 or 16 bits");
        says(|it| it.source = Source::Adf, "`source`: adf is not on offer; give flatbed");
        says(|it| it.resolution = 49, "`resolution`: 49 dpi is out of range; give 50 to 600 dpi");
        says(|it| it.contrast = 1e300, "`contrast`: 1e300 % is out of range; give -100 to 100 %");
        says(
            |it| it.width = 215.9,
            "`width`: 215.9 mm is more than can be scanned; give at most 210 mm",
        );
        says(
            |it| it.left = 10.0,
            "`width`: 210 mm does not fit with `left` at 10 mm; give at most 200 mm",
        );
        says(
            |it| it.red_gamma_table = vec![0],
            "`red-gamma-table`: a table has 2 to 65536 points, or none, and this has 1",
        );
    }

    #[test]
    fn no_number_may_be_infinite_or_nan() {
        let fields: [fn(&mut Settings, f64); 8] = [
            |it, number| it.left = number,
            |it, number| it.top = number,
            |it, number| it.width = number,
            |it, number| it.height = number,
            |it, number| it.brightness = number,
            |it, number| it.contrast = number,
            |it, number| it.threshold = number,
            |it, number| it.gamma = Gamma::Power(number),
        ];
        for (index, set) in fields.into_iter().enumerate() {
            for number in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
                assert!(refusal(|it| set(it, number)).is_some(), "field {index} took {number}");
            }
        }
    }

    #[test]
    fn rounded_limits_and_one_bit_lineart_are_taken() {
        assert_eq!(refusal(|it| it.width = 210.000_01), None);
        assert_eq!(refusal(|it| (it.mode, it.depth) = (ColorMode::Lineart, 1)), None);
    }
}
