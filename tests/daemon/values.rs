//! Values, types and descriptors that make no sense.

use std::fs::File;
use std::io::{self, Seek, Write};

use afescan_client::dictionary::Dictionary;
use afescan_client::{CalibrationStatus, Changes, ErrorKind, Knob};
use afescan_test_support::daemon::Daemon;
use zbus::{ObjectPath, Variant};

use crate::helpers::*;

fn one(key: &str, value: Variant<'_>) -> Changes {
    Dictionary::from([(key.to_owned(), value.try_into().unwrap())]).into()
}

fn nonsense() -> Vec<Variant<'static>> {
    vec![
        f64::NAN.into(),
        f64::INFINITY.into(),
        f64::NEG_INFINITY.into(),
        f64::MAX.into(),
        i64::MIN.into(),
        u64::MAX.into(),
        (-101).into(),
        "x".repeat(100_000).into(),
        vec!["a", "b"].into(),
        vec![f64::NAN].into(),
        vec![1u16; 70_000].into(),
        ObjectPath::from_static_str_unchecked("/").into(),
        std::collections::BTreeMap::from([(1, 2)]).into(),
    ]
}

#[tokio::test]
async fn nonsense_in_any_setting_is_refused_briefly_by_its_key() {
    let daemon = Daemon::small(FLATBED, &[]);
    let (_client, scanner) = connect(&daemon).await;
    let before = (scanner.info().await.unwrap(), scanner.afe().info().await.unwrap());
    let check = |key: &str, message: String| {
        assert!(message.contains(key) && message.len() < 1000, "{key}: {message:.2000}");
    };
    for value in nonsense() {
        for key in [
            "mode",
            "resolution",
            "depth",
            "left",
            "height",
            "gamma",
            "raw",
            "contrast",
            "gamma-table",
        ] {
            let changes = one(key, value.clone());
            check(key, refusal(ErrorKind::InvalidArgument, scanner.configure(&changes).await));
            check(key, refusal(ErrorKind::InvalidArgument, scanner.scan(&changes).await));
        }
        for key in ["range", "channels", "del"] {
            let refused = scanner.afe().configure(&one(key, value.clone())).await;
            check(key, refusal(ErrorKind::InvalidArgument, refused));
        }
    }
    for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -1e300] {
        for &knob in Knob::ALL {
            refusal(ErrorKind::InvalidArgument, scanner.afe().set(knob, "all", value).await);
        }
    }
    let option = one("speed", 1.into());
    refusal(ErrorKind::InvalidArgument, scanner.proxy().diagnose(option.as_dictionary()).await);
    assert_eq!((scanner.info().await.unwrap(), scanner.afe().info().await.unwrap()), before);
}

#[tokio::test]
async fn arguments_of_the_wrong_signature_are_refused() {
    let daemon = Daemon::small(FLATBED, &[]);
    let (_client, scanner) = connect(&daemon).await;
    let refused = scanner.proxy().inner().call_method("Scan", &("page.png", 300)).await;
    assert_mentions(&refused.unwrap_err().to_string(), &["org.freedesktop.DBus.Error.InvalidArgs"]);
    scan(&scanner, &tiny_page()).await;
}

#[tokio::test]
async fn a_calibration_travels_by_descriptor_and_a_bad_one_costs_nothing() {
    let daemon = Daemon::small(FLATBED, &[]);
    let (_client, scanner) = connect(&daemon).await;
    let calibration = scanner.calibration();
    let mut saved = tempfile::tempfile().unwrap();
    refusal(ErrorKind::InvalidArgument, calibration.export(&saved).await);
    calibration.calibrate().await.unwrap().wait().await.unwrap();
    let report = calibration.report::<serde_json::Value>().await.unwrap().unwrap();
    calibration.export(&saved).await.unwrap();

    let (garbage, mut writer) = io::pipe().unwrap();
    writer.write_all(b"not a calibration\0").unwrap();
    drop(writer);
    refusal(ErrorKind::InvalidArgument, calibration.import(garbage).await);
    let endless = calibration.import(File::open("/dev/zero").unwrap()).await;
    assert_mentions(&refusal(ErrorKind::InvalidArgument, endless), &["16 MiB"]);
    let read_only = File::open("/dev/null").unwrap();
    refusal(ErrorKind::InvalidArgument, calibration.export(read_only).await);
    assert_eq!(calibration.report().await.unwrap(), Some(report.clone()));

    calibration.clear().await.unwrap();
    assert_eq!(calibration.status().await.unwrap(), CalibrationStatus::None);
    saved.rewind().unwrap();
    calibration.import(saved).await.unwrap();
    assert_eq!(calibration.status().await.unwrap(), CalibrationStatus::Valid);
    assert_eq!(calibration.report().await.unwrap(), Some(report));
}
