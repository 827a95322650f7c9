//! The options on offer, under the standard's names where it has them.

use afescan_client::setting::Group;
use afescan_client::{AfeInfo, Capabilities, Knob, Switches};

use super::declared;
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

/// A group, with the settings that are declared to stand in it and then the options of its `own`.
fn with_declared(of: Group, title: &str, offer: &Capabilities, own: Vec<Spec>) -> Vec<Spec> {
    let advanced = if of == Group::Advanced { ADVANCED } else { 0 };
    let declared = declared::specs(of, offer).map(|it| it.with_capabilities(SETTABLE | advanced));
    [group(title, advanced)].into_iter().chain(declared).chain(own).collect()
}

pub fn standard(capabilities: &Capabilities) -> Vec<Spec> {
    with_declared(Group::Standard, "Standard", capabilities, Vec::new())
}

pub fn geometry(capabilities: &Capabilities) -> Vec<Spec> {
    let (width, height) = (capabilities.max_width, capabilities.max_height);
    let length = |key, texts, whole: f64, value: f64| {
        Spec::new(key, texts, Shape::number(Unit::Millimetre, (0.0, whole), to_fixed(value)))
    };
    let page_width = ["page-width", "Page width", "The sheets' width. The area ends there."];
    let page_height = ["page-height", "Page height", "The sheets' length. The area ends there."];
    let own = vec![
        length(Key::Left, ["tl-x", "Top-left x", "The area's left edge."], width, 0.0),
        length(Key::Top, ["tl-y", "Top-left y", "The area's top edge."], height, 0.0),
        length(Key::Right, ["br-x", "Bottom-right x", "The area's right edge."], width, width),
        length(Key::Bottom, ["br-y", "Bottom-right y", "The area's bottom edge."], height, height),
        length(Key::PageWidth, page_width, width, width),
        length(Key::PageHeight, page_height, height, height),
    ];
    with_declared(Group::Geometry, "Geometry", capabilities, own)
}

pub fn enhancement(capabilities: &Capabilities) -> Vec<Spec> {
    let table = |curve, name, title, whose: &str| {
        let description = format!("256 evenly spaced points of a curve for {whose}, applied last.");
        let identity = (0..256).map(|point| point * 257).collect();
        let shape = Shape::integers(Unit::None, (0, u16::MAX.into()), identity);
        Spec::new(Key::Table(curve), [name, title, &description], shape)
    };
    let own = vec![
        Spec::new(
            Key::Transfer,
            ["transfer-curve", "Transfer curve", "The curve from light to sample values."],
            Shape::named(&["sRGB", "Linear", "Gamma"], 0),
        ),
        Spec::new(
            Key::Gamma,
            ["gamma", "Gamma", "Samples are light to the power of one over this."],
            Shape::number(Unit::None, (0.1, 10.0), to_fixed(2.2)),
        ),
        Spec::new(
            Key::CustomGamma,
            ["custom-gamma", "Use custom gamma table", "Apply the gamma tables."],
            Shape::flag(false),
        ),
        table(Curve::All, "gamma-table", "Image intensity", "every colour"),
        table(Curve::Red, "red-gamma-table", "Red intensity", "red"),
        table(Curve::Green, "green-gamma-table", "Green intensity", "green"),
        table(Curve::Blue, "blue-gamma-table", "Blue intensity", "blue"),
    ];
    with_declared(Group::Enhancement, "Enhancement", capabilities, own)
}

pub fn front_end(capabilities: &Capabilities, afe: &AfeInfo) -> Vec<Spec> {
    let calibrate = ["calibrate", "Calibrate", "Calibrate now. A scan does so when it needs to."];
    let mut specs = vec![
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
    with_declared(Group::Advanced, "Analog front end", capabilities, specs)
}

pub fn sensors(switches: &Switches) -> Vec<Spec> {
    let sensor = |key, texts| {
        Spec::new(key, texts, Shape::flag(false))
            .with_capabilities(HARD_SELECT | SOFT_DETECT | ADVANCED)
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
