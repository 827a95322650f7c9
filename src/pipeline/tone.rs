//! The curve from linear light to sample values.

use std::f64::consts::FRAC_PI_4;

use afescan_client::{ColorMode, Gamma, Settings};

/// Gamma, then contrast and brightness, then the gamma tables. Both ends run from 0 to 1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Tone<'a> {
    gamma: Gamma,
    /// The slope about mid-grey: flat at a contrast of -100, and a step at 100.
    slope: f64,
    /// Half of full scale at a brightness of 100.
    lift: f64,
    tables: [&'a [u16]; 2],
}

impl<'a> Tone<'a> {
    /// The curve that changes nothing.
    pub const LINEAR: Self = Self { gamma: Gamma::Linear, slope: 1.0, lift: 0.0, tables: [&[]; 2] };

    /// The curve of each channel of a page.
    pub fn of(settings: &'a Settings) -> [Self; 3] {
        if settings.raw {
            return [Self::LINEAR; 3];
        }
        let own_tables: [&[u16]; 3] = match settings.mode {
            ColorMode::Color => {
                [&settings.red_gamma_table, &settings.green_gamma_table, &settings.blue_gamma_table]
            }
            ColorMode::Gray | ColorMode::Lineart => [&[]; 3],
        };
        // tan(45° + turn), in a form that is exactly 1 with no turn.
        let turn = (settings.contrast / 100.0 * FRAC_PI_4).tan();
        own_tables.map(|own| Self {
            gamma: settings.gamma,
            slope: (1.0 + turn) / (1.0 - turn).max(f64::EPSILON),
            lift: settings.brightness / 200.0,
            tables: [&settings.gamma_table, own],
        })
    }

    /// The value of some `light`.
    pub fn value(&self, light: f64) -> f64 {
        let encoded = match self.gamma {
            Gamma::Linear => light,
            Gamma::Power(power) => light.powf(power.recip()),
            // IEC 61966-2-1.
            Gamma::Srgb if light <= 0.003_130_8 => 12.92 * light,
            Gamma::Srgb => 1.055 * light.powf(1.0 / 2.4) - 0.055,
        };
        let adjusted = ((encoded - 0.5) * self.slope + 0.5 + self.lift).clamp(0.0, 1.0);
        self.tables.into_iter().fold(adjusted, look_up)
    }
}

/// Interpolates between the evenly spaced points of `table`, if it has any.
fn look_up(value: f64, table: &[u16]) -> f64 {
    let Some(last) = table.len().checked_sub(1) else { return value };
    let place = value * last as f64;
    let index = place as usize;
    let (below, above) = (f64::from(table[index]), f64::from(table[last.min(index + 1)]));
    (below + (above - below) * (place - index as f64)) / f64::from(u16::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(change: impl Fn(&mut Settings), light: f64) -> [f64; 3] {
        let mut settings = Settings::default();
        change(&mut settings);
        Tone::of(&settings).map(|tone| (tone.value(light) * 1000.0).round() / 1000.0)
    }

    #[test]
    fn a_grey_card_has_its_well_known_values() {
        assert_eq!(values(|_| {}, 0.18), [0.461; 3]);
        assert_eq!(values(|it| it.gamma = Gamma::Power(2.2), 0.18), [0.459; 3]);
        assert_eq!(values(|it| (it.raw, it.brightness) = (true, 50.0), 0.18), [0.18; 3]);
    }

    #[test]
    fn contrast_turns_about_mid_grey_and_brightness_lifts() {
        let linear = |contrast, brightness, light| {
            let change = |it: &mut Settings| {
                (it.gamma, it.contrast, it.brightness) = (Gamma::Linear, contrast, brightness);
            };
            values(change, light)[0]
        };
        assert_eq!([0.49, 0.5, 0.51].map(|light| linear(100.0, 0.0, light)), [0.0, 0.5, 1.0]);
        assert_eq!([0.0, 1.0].map(|light| linear(-100.0, 0.0, light)), [0.5, 0.5]);
        assert_eq!([0.1, 0.9].map(|light| linear(0.0, 40.0, light)), [0.3, 1.0]);
    }

    #[test]
    fn a_colour_table_follows_the_common_one_and_spares_grey() {
        let tables = |it: &mut Settings| {
            it.gamma = Gamma::Linear;
            it.gamma_table = vec![65_535, 0];
            it.green_gamma_table = vec![0, 0, 65_535];
        };
        assert_eq!(values(tables, 0.25), [0.75, 0.5, 0.75]);
        let grey = |it: &mut Settings| {
            tables(it);
            it.mode = ColorMode::Gray;
        };
        assert_eq!(values(grey, 0.25), [0.75; 3]);
    }
}
