//! The options on offer, under the standard's names where it has them.

use std::ffi::CStr;

use afescan_client::{AfeInfo, Capabilities, ColorMode, Knob, Settings, Source, Switches};

use super::spec::{Shape, Spec};
use super::{AUTO_LEVEL, Curve, Key, manual_level};
use crate::abi::capability::{ADVANCED, AUTOMATIC, HARD_SELECT, SOFT_DETECT, SOFT_SELECT};
use crate::abi::{Unit, ValueType, Word, to_fixed};

const SETTABLE: Word = SOFT_SELECT | SOFT_DETECT;

pub fn count() -> Spec {
    let texts = ["", "Number of options", "How many options there are, with this one."];
    Spec::new(Key::Count, texts, Shape::count()).with_capabilities(SOFT_DETECT)
}

fn group(title: &str, capabilities: Word) -> Spec {
    Spec::new(Key::Group, ["", title, ""], Shape::empty(ValueType::Group))
        .with_capabilities(capabilities)
}

fn mode_name(mode: &ColorMode) -> &'static CStr {
    match mode {
        ColorMode::Color => c"Color",
        ColorMode::Gray => c"Gray",
        ColorMode::Lineart => c"Lineart",
    }
}

fn source_name(source: &Source) -> &'static CStr {
    match source {
        Source::Flatbed => c"Flatbed",
        Source::Adf => c"ADF",
        Source::AdfDuplex => c"ADF Duplex",
        Source::Continuous => c"Continuous",
    }
}

pub fn standard(capabilities: &Capabilities, defaults: &Settings) -> Vec<Spec> {
    let Capabilities { modes, sources, depths, min_resolution, max_resolution, .. } = capabilities;
    let resolutions = (*min_resolution as Word, *max_resolution as Word);
    vec![
        group("Standard", 0),
        Spec::new(
            Key::Mode,
            ["mode", "Scan mode", "Colour, grey, or black and white."],
            Shape::named(modes.iter().map(mode_name)),
        ),
        Spec::new(
            Key::Source,
            ["source", "Scan source", "Where the document is."],
            Shape::named(sources.iter().map(source_name)),
        ),
        Spec::new(
            Key::Depth,
            ["depth", "Bit depth", "Bits in each sample."],
            Shape::one_of(
                Unit::Bit,
                depths.iter().map(|&depth| depth.into()),
                defaults.depth.into(),
            ),
        ),
        Spec::new(
            Key::Resolution,
            ["resolution", "Scan resolution", "Pixels per inch, both ways."],
            Shape::integers(Unit::Dpi, resolutions, vec![defaults.resolution as Word]),
        ),
        Spec::new(
            Key::Preview,
            ["preview", "Preview", "Scan faster, by skipping lines rather than averaging them."],
            Shape::flag(),
        ),
    ]
}

pub fn geometry(capabilities: &Capabilities) -> Vec<Spec> {
    let (width, height) = (capabilities.max_width, capabilities.max_height);
    let length = |key, texts, whole: f64, value: f64| {
        Spec::new(key, texts, Shape::number(Unit::Millimetre, (0.0, whole), to_fixed(value)))
    };
    let page_width = ["page-width", "Page width", "The sheets' width. The area ends there."];
    let page_height = ["page-height", "Page height", "The sheets' length. The area ends there."];
    vec![
        group("Geometry", 0),
        length(Key::Left, ["tl-x", "Top-left x", "The area's left edge."], width, 0.0),
        length(Key::Top, ["tl-y", "Top-left y", "The area's top edge."], height, 0.0),
        length(Key::Right, ["br-x", "Bottom-right x", "The area's right edge."], width, width),
        length(Key::Bottom, ["br-y", "Bottom-right y", "The area's bottom edge."], height, height),
        length(Key::PageWidth, page_width, width, width),
        length(Key::PageHeight, page_height, height, height),
    ]
}

pub fn enhancement(defaults: &Settings) -> Vec<Spec> {
    let percent = || Shape::integers(Unit::Percent, (-100, 100), vec![0]);
    let table = |curve, name, title, whose: &str| {
        let description = format!("256 evenly spaced points of a curve for {whose}, applied last.");
        let identity = (0..256).map(|point| point * 257).collect();
        let shape = Shape::integers(Unit::None, (0, u16::MAX.into()), identity);
        Spec::new(Key::Table(curve), [name, title, &description], shape)
    };
    vec![
        group("Enhancement", 0),
        Spec::new(Key::Brightness, ["brightness", "Brightness", "0 changes nothing."], percent()),
        Spec::new(Key::Contrast, ["contrast", "Contrast", "0 changes nothing."], percent()),
        Spec::new(
            Key::Threshold,
            ["threshold", "Threshold", "Pixels darker than this part of white become black."],
            Shape::number(Unit::Percent, (0.0, 100.0), to_fixed(defaults.threshold)),
        ),
        Spec::new(
            Key::Transfer,
            ["transfer-curve", "Transfer curve", "The curve from light to sample values."],
            Shape::named([c"sRGB", c"Linear", c"Gamma"]),
        ),
        Spec::new(
            Key::Gamma,
            ["gamma", "Gamma", "Samples are light to the power of one over this."],
            Shape::number(Unit::None, (0.1, 10.0), to_fixed(2.2)),
        ),
        Spec::new(
            Key::CustomGamma,
            ["custom-gamma", "Use custom gamma table", "Apply the gamma tables."],
            Shape::flag(),
        ),
        table(Curve::All, "gamma-table", "Image intensity", "every colour"),
        table(Curve::Red, "red-gamma-table", "Red intensity", "red"),
        table(Curve::Green, "green-gamma-table", "Green intensity", "green"),
        table(Curve::Blue, "blue-gamma-table", "Blue intensity", "blue"),
    ]
}

pub fn front_end(afe: &AfeInfo) -> Vec<Spec> {
    let raw = ["raw", "Raw", "Give the converter's levels, with no shading and no curve."];
    let calibrate = ["calibrate", "Calibrate", "Calibrate now. A scan does so when it needs to."];
    let mut specs = vec![
        group("Analog front end", ADVANCED),
        Spec::new(Key::Raw, raw, Shape::flag()).with_capabilities(SETTABLE | ADVANCED),
        Spec::new(Key::Calibrate, calibrate, Shape::empty(ValueType::Button))
            .with_capabilities(SETTABLE | ADVANCED),
    ];
    for (knob, unit) in [(Knob::Gain, "V/V"), (Knob::Offset, "millivolts")] {
        let (lowest, highest) = afe.range(knob);
        let description = format!(
            "A manual {knob}, in {unit}, for every user of the scanner. 0 leaves it to calibration."
        );
        for (index, channel) in afe.channels.iter().enumerate() {
            let level = afe.level(knob, channel).filter(|_| afe.is_pinned(knob, channel));
            let value = level.map_or(AUTO_LEVEL, |level| manual_level(to_fixed(level.value)));
            let texts =
                [&format!("{channel}-{knob}"), &format!("Analog {knob}, {channel}"), &description];
            let shape = Shape::number(Unit::None, (lowest.min(0.0), highest), value);
            let spec = Spec::new(Key::Level(knob, index), texts.map(String::as_str), shape);
            specs.push(spec.with_capabilities(SETTABLE | AUTOMATIC | ADVANCED));
        }
    }
    specs
}

pub fn sensors(switches: &Switches) -> Vec<Spec> {
    let sensor = |key, texts| {
        Spec::new(key, texts, Shape::flag()).with_capabilities(HARD_SELECT | SOFT_DETECT | ADVANCED)
    };
    let paper = ["page-loaded", "Page loaded", "There is paper in the tray."];
    let cover = ["cover-open", "Cover open", "The cover is open."];
    let mut specs = Vec::new();
    specs.extend(switches.paper_loaded.map(|_| sensor(Key::PageLoaded, paper)));
    specs.extend(switches.cover_open.map(|_| sensor(Key::CoverOpen, cover)));
    if !specs.is_empty() {
        specs.insert(0, group("Sensors", ADVANCED));
    }
    specs
}
