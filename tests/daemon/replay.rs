//! A replay ends as its scan did.

use crate::helpers::*;

#[test]
fn a_scan_that_failed_replays_with_the_same_status_and_error() {
    let cases: [(&str, &[&str]); 4] = [
        // While the devices are opened, while the carriage homes, while a sheet is fed, and on one.
        (FLATBED, &["sim.faults.missing-device=/dev/spidev0.0"]),
        (FLATBED, &["sim.faults.dead-motor=true"]),
        (FEEDER, &["sim.faults.dead-motor=true"]),
        (FEEDER, &["sim.faults.jam-at=100"]),
    ];
    for (board, faults) in cases {
        let bench = Bench::new();
        let scan = "--json scan -o scan-%d.png --resolution 100 --record bad.rec";
        let scanned = bench.board(board, faults).finish(scan);
        let replayed = bench.afescan().finish("--json replay bad.rec -o again-%d.png");
        assert_eq!((scanned.status.code(), replayed.status.code()), (Some(1), Some(1)));
        let [scanned, replayed] =
            [scanned, replayed].map(|it| String::from_utf8(it.stdout).unwrap());
        assert_eq!(replayed, scanned, "{faults:?}");
    }
}
