//! What lies on the glass comes back: upright, in register and at its true size.

use afescan::sim::Document;
use afescan_client::ErrorKind;
use afescan_test_support::picture::{Likeness, Picture, linear};
use futures_executor::block_on;
use serde_json::json;

use crate::rig::{BOARDS, Rig, assert_fails, caller};

/// Scans a photograph, and compares the page with it.
pub fn copy(rig: &Rig) -> Likeness {
    copy_altered(rig, |_, _| 1.0)
}

/// The same, with each column and colour of the glass passing this share of its light.
fn copy_altered(rig: &Rig, share: impl Fn(usize, usize) -> f64) -> Likeness {
    let original = Picture::photograph(7, 240, 96);
    let pixel = |x, y| [0, 1, 2].map(|it| (linear(original.at(x, y, it)) * share(x, it)) as f32);
    rig.world.load(vec![Document::from_fn(rig.dpi().into(), 240, 96, pixel)]);
    Likeness::of(&rig.scan(&[rig.framing(&original)]).unwrap().pages[0], &original)
}

#[test]
fn these_tests_fail_for_small_faults() {
    for board in BOARDS {
        for shift in ["sim.sensor.shift=[0.5,0]", "sim.sensor.shift=[0,0.5]"] {
            assert_eq!(copy(&Rig::small(board, &[shift])).flaw(), Some("shift"), "{board} {shift}");
        }
        let rig = Rig::small(board, &[]);
        let one_percent_if = |is_off| if is_off { 0.99 } else { 1.0 };
        let tinted = copy_altered(&rig, |_, color| one_percent_if(color == 2));
        assert_eq!(tinted.flaw(), Some("color"), "{board}: {tinted:?}");
        let streaked = copy_altered(&rig, |column, _| one_percent_if(column == 77));
        assert_eq!(streaked.flaw(), Some("column"), "{board}: {streaked:?}");
    }
}

#[test]
fn a_photograph_comes_back_on_every_board_by_gpio_and_by_stream() {
    for board in BOARDS {
        for kind in ["capture.kind=gpio", "capture.kind=stream"] {
            copy(&Rig::small(board, &[kind])).assert_faithful((board, kind));
        }
    }
}

#[test]
fn every_kind_of_sensor_gives_the_same_photograph() {
    let leds = ["light.kind=leds", r#"light.pins=["R","G","B"]"#, "sensor.row-offsets=[0,0,0]"];
    let odd_even =
        [&leds[..], &["sensor.outputs=odd-even", r#"sensor.inputs=["red","green"]"#]].concat();
    let cases: [(&str, &[&str]); 7] = [
        ("sim-ht82v24", &odd_even),
        ("sim-ht82v24", &[&odd_even[..], &["sensor.reversed=true", "sensor.stagger=2"]].concat()),
        (
            "sim-ht82v24",
            &[&leds[..], &["sensor.outputs=segments", "sensor.reversed=true"]].concat(),
        ),
        ("sim-ht82v24", &["sensor.polarity=rising", "sensor.rest-level=1000", "sensor.black=0"]),
        ("sim-ht82v24", &["sensor.pixels=300", "area.margin=37", "sensor.row-offsets=[9,4.5,0]"]),
        ("sim-ht82v42", &["sensor.polarity=falling", "sensor.rest-level=2500"]),
        ("sim-ht82v36", &["sensor.black=0", "sensor.reversed=true", "sensor.start-clocks=1"]),
    ];
    for (board, overrides) in cases {
        copy(&Rig::small(board, overrides)).assert_faithful((board, overrides));
    }
}

#[test]
fn a_photograph_comes_back_after_each_change_of_the_chips_mode() {
    let cases = [
        ("sim-ht82v16", json!([{ "order": "gbr" }, { "clamp": "none" }, { "order": "rgb" }])),
        (
            "sim-ht82v24",
            json!([{ "format": "wm-8x2", "del": true }, { "order": "bgr", "range": "3v" }]),
        ),
        ("sim-ht82v36", json!([{ "format": "8x1" }, { "format": "8x2", "output-delay": true }])),
        (
            "sim-ht82v42",
            json!([{ "mode": 2 }, { "mode": 4, "slow-ratio": 10 }, { "mode": 3 }, { "mode": 1, "color-select": "intm" }]),
        ),
        ("sim-ht82v48", json!([{ "format": "dual-8" }, { "range": "1.2v", "line-clamp": true }])),
    ];
    for (board, changes) in cases {
        for kind in ["capture.kind=gpio", "capture.kind=stream"] {
            let rig = Rig::small(board, &[kind, "capture.bridge.pixel-rate=1e6"]);
            for change in changes.as_array().unwrap() {
                let mode = serde_json::from_value(change.clone()).unwrap();
                block_on(rig.scanner.configure_chip(&caller(), mode)).unwrap();
                copy(&rig).assert_faithful((board, kind, change));
            }
        }
    }
}

#[test]
fn duplex_gives_each_side_in_order_and_then_no_documents() {
    let rig = Rig::small("sim-ht82v48", &[]);
    let sides = [1, 2, 3, 4].map(|seed| Picture::photograph(seed, 240, 96));
    rig.load(&sides.each_ref());
    let settings = [rig.framing(&sides[0]), json!({ "source": "adf-duplex" })];
    let pages = rig.scan(&settings).unwrap().pages;
    assert_eq!(pages.len(), 4);
    for (page, side) in pages.iter().zip(&sides) {
        Likeness::of(page, side).assert_faithful("duplex");
    }
    assert_fails(rig.scan(&settings), ErrorKind::NoDocuments, &["empty"]);
}

#[test]
fn grey_is_the_luminance_of_the_colours() {
    let rig = Rig::small("sim-ht82v24", &[]);
    let color = [0.9, 0.5, 0.2];
    let picture = Picture::from_fn(240, 32, |_, _, channel| color[channel]);
    rig.load(&[&picture]);
    let settings =
        [rig.framing(&picture), json!({ "mode": "gray", "gamma": "linear", "depth": 16 })];
    let grey = rig.scan(&settings).unwrap().pages[0].row_means(0)[16];
    let luminance =
        0.2126 * linear(color[0]) + 0.7152 * linear(color[1]) + 0.0722 * linear(color[2]);
    assert!((grey / luminance - 1.0).abs() < 0.005, "{grey} for {luminance}");
}

/// The middle and the length of a dark bar on white, in pixels.
fn bar(profile: &[f64]) -> (f64, f64) {
    // The first row also sees some of the lid, which is whiter than this paper.
    let (profile, white) = (&profile[1..], profile[1].midpoint(profile[profile.len() - 1]));
    let ink = || profile.iter().map(|level| (1.0 - level / white) / 0.9);
    let length: f64 = ink().sum();
    (ink().enumerate().map(|(index, ink)| ink * (index as f64 + 1.5)).sum::<f64>() / length, length)
}

#[test]
fn colours_register_and_lengths_are_true_at_every_resolution() {
    // Its rows are 12.25 lines apart, and staggered.
    let rig = Rig::small("sim-ht82v16", &[]);
    let inked = |is_ink: bool| [if is_ink { 0.08 } else { 0.8 }; 3];
    let span = 61..182;
    for dpi in [50, 75, 127, 200, 300, 437, 600] {
        let scale = f64::from(dpi) / 600.0;
        for is_across in [true, false] {
            let ink = |x, y| inked(span.contains(if is_across { &y } else { &x }));
            rig.world.load(vec![Document::from_fn(600.0, 240, 260, ink)]);
            let settings =
                json!({ "resolution": dpi, "height": 10.16, "depth": 16, "gamma": "linear" });
            let page = &rig.scan(&[settings]).unwrap().pages[0];
            let bars = [0, 1, 2].map(|channel| {
                bar(&if is_across { page.row_means(channel) } else { page.column_means(channel) })
            });
            for (middle, length) in bars {
                assert!((middle - bars[1].0).abs() <= 0.1, "{dpi} dpi: {bars:?}");
                assert!((middle - 121.5 * scale).abs() <= 0.5, "{dpi} dpi: {bars:?}");
                assert!((length - 121.0 * scale).abs() <= 1.0, "{dpi} dpi: {bars:?}");
            }
        }
    }
}

#[test]
fn staggered_rows_give_a_straight_edge() {
    let rig = Rig::small("sim-ht82v16", &[]);
    let picture = Picture::from_fn(240, 40, |_, y, _| if y < 20 { 0.9 } else { 0.3 });
    rig.load(&[&picture]);
    let page = &rig
        .scan(&[rig.framing(&picture), json!({ "gamma": "linear", "depth": 16 })])
        .unwrap()
        .pages[0];
    for channel in 0..3 {
        // A column's mean tells where its edge is.
        let lines_per_level = 40.0 / (linear(0.9) - linear(0.3));
        let means = page.column_means(channel);
        let zigzag: f64 = means.chunks(2).map(|pair| pair[0] - pair[1]).sum::<f64>() / 120.0;
        assert!((zigzag * lines_per_level).abs() < 0.05, "{} lines", zigzag * lines_per_level);
    }
}

#[test]
fn a_crop_is_that_part_of_the_page() {
    let rig = Rig::small("sim-ht82v42", &[]);
    let original = Picture::photograph(3, 240, 200);
    rig.load(&[&original]);
    let settings = json!({ "resolution": 600, "left": 2.54, "top": 5.08, "height": 2.54 });
    let part = Picture::from_fn(180, 60, |x, y, channel| original.at(x + 60, y + 120, channel));
    Likeness::of(&rig.scan(&[settings]).unwrap().pages[0], &part).assert_faithful("crop");
}

#[test]
fn a_bad_setting_is_refused_with_the_choices() {
    let rig = Rig::small("sim-ht82v24", &[]);
    for (settings, words) in [
        (json!({ "resolution": 601 }), "600"),
        (json!({ "resolution": -3 }), "give 50 to 600"),
        (json!({ "Resolutoin": 100 }), "did you mean \"resolution\""),
        (json!({ "mode": "sepia" }), "color, gray, lineart"),
        (json!({ "source": "adf" }), "flatbed"),
        (json!({ "depth": "deep" }), "8 or 16"),
        (json!({ "left": 1e300 }), "left"),
        (json!({ "top": 1, "TOP": 2 }), "twice"),
    ] {
        assert_fails(rig.begin(&[settings]), ErrorKind::InvalidArgument, &[words]);
    }
}
