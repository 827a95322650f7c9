//! Arguments that are too long, and the memory that they cost.

use std::collections::BTreeMap;

use afescan_client::{ErrorKind, Scanner};
use afescan_test_support::daemon::Daemon;
use afescan_test_support::process::Usage;
use serde::Serialize;
use zbus::wire::as_variant::Serialize as AsVariant;
use zbus::{DynamicType, Type};

use crate::helpers::*;

async fn call(
    scanner: &Scanner,
    (interface, method): (&str, &str),
    body: &(impl Serialize + DynamicType),
) -> zbus::Result<()> {
    let proxy = scanner.proxy().inner();
    let (daemon, path) = (Some(proxy.destination()), proxy.path());
    proxy.connection().call_method(daemon, path, Some(interface), method, body).await.map(drop)
}

const CONFIGURE: (&str, &str) = ("org.afescan.Scanner1", "Configure");
const WITH_DICTIONARY: [(&str, &str); 6] = [
    CONFIGURE,
    ("org.afescan.Scanner1", "Scan"),
    ("org.afescan.Scanner1", "Diagnose"),
    ("org.afescan.Afe1", "Configure"),
    ("org.afescan.Calibration1", "Calibrate"),
    ("org.afescan.Calibration1", "Characterize"),
];

fn table<T: Serialize + Type>(value: &T) -> BTreeMap<&str, AsVariant<'_, T>> {
    BTreeMap::from([("gamma-table", AsVariant(value))])
}

fn assert_small(daemon: &Daemon, case: &str) {
    let peak = Usage::of(daemon.pid()).peak_kib;
    println!("{case}: {peak} KiB");
    assert!(peak < 24 << 10, "{case} took the daemon to {peak} KiB");
}

#[tokio::test]
async fn long_arguments_are_refused_in_little_memory() {
    let daemon = Daemon::small(FLATBED, &[]);
    let (_client, scanner) = connect(&daemon).await;
    assert_small(&daemon, "idle");
    let refused = |outcome| refusal(ErrorKind::InvalidArgument, outcome);
    for length in [120_000, 1_000_000, 8_000_000] {
        let (bytes, text) = (vec![1_u8; length], "x".repeat(length));
        // These are slower to make, and every method reads a dictionary the same way.
        let methods = if length == 120_000 { &WITH_DICTIONARY[..] } else { &[CONFIGURE] };
        for &method in methods {
            refused(call(&scanner, method, &table(&bytes)).await);
            refused(call(&scanner, method, &table(&text)).await);
            refused(call(&scanner, method, &table(&vec![vec![1_u8]; length / 8])).await);
            let nested = BTreeMap::from([("k", AsVariant(&bytes))]);
            refused(call(&scanner, method, &table(&AsVariant(&nested))).await);
            let keys: BTreeMap<_, _> =
                (0..length / 16).map(|n| (n.to_string(), AsVariant(&1))).collect();
            refused(call(&scanner, method, &keys).await);
        }
        let set = ("org.afescan.Scanner1", "Name", AsVariant(&vec![1_u16; length / 2]));
        let message =
            refused(call(&scanner, ("org.freedesktop.DBus.Properties", "Set"), &set).await);
        assert_mentions(&message, &["4 KiB"]);
        refused(call(&scanner, ("org.afescan.Afe1", "SetGain"), &(&text, 2.0)).await);
        assert_small(&daemon, &format!("{length} bytes"));
    }
    scan(&scanner, &tiny_page()).await;
}

#[tokio::test]
async fn a_table_of_120_kb_is_taken_in_little_memory_and_the_longest_ones_are_taken() {
    let daemon = Daemon::small(FLATBED, &[]);
    let (_client, scanner) = connect(&daemon).await;
    let points: Vec<u16> = (0..60_000).collect();
    call(&scanner, CONFIGURE, &table(&points)).await.unwrap();
    assert_eq!(scanner.info().await.unwrap().settings.gamma_table, points);
    assert_small(&daemon, "a table that is taken");

    let points: Vec<f64> = (0..=u16::MAX).map(f64::from).collect();
    let keys = ["gamma-table", "red-gamma-table", "green-gamma-table", "blue-gamma-table"];
    let tables = BTreeMap::from(keys.map(|key| (key, AsVariant(&points))));
    call(&scanner, CONFIGURE, &tables).await.unwrap();
}
