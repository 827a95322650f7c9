//! A4 at 600 dpi in colour, from a recording or a stream to a file.

use std::fs::{self, File};
use std::io::BufWriter;
use std::process::{Command, Stdio};

use afescan::recording::Writer;
use afescan_client::Side;
use afescan_test_support::daemon::binary;
use afescan_test_support::sane::Sane;

use crate::fast::FastDaemon;
use crate::report::{self, race};
use crate::scene::Scene;

const A4: &str = "--mode Color --resolution 600 -x 210 -y 297";

/// Runs a command with further arguments, and throws its output away.
fn run(mut command: Command, arguments: &str) {
    command.args(arguments.split_whitespace()).stdout(Stdio::null());
    assert!(command.status().unwrap().success(), "{command:?}");
}

fn print(name: &str, [ours, theirs]: [f64; 2], rival: &str, limit: f64) {
    let figures =
        format!("{:.0} ms, {:.2} x {rival} ({:.0} ms)", ours * 1e3, ours / theirs, theirs * 1e3);
    report::row(name, &figures, Some((&format!("at most {limit:.2}"), ours / theirs <= limit)));
}

pub fn replay(name: &str) {
    let (scene, file) =
        (Scene::new("sim-ht82v24", &[], &[Side::Front]), tempfile::NamedTempFile::new().unwrap());
    let mut writer = Writer::new(BufWriter::new(File::create(&file).unwrap())).unwrap();
    writer.begin_sheet(&scene.sheet).unwrap();
    writer.lines(&scene.sweep()).and_then(|()| writer.end_sheet(None)).unwrap();
    writer.finish().unwrap();
    let shell = |script: &str| {
        let mut bash = Command::new("bash");
        bash.args(["-o", "pipefail", "-c", script]).arg(binary("afescan")).arg(file.path());
        run(bash, "");
    };
    let times = race(7, [&mut || shell("$0 replay $1 -o - | cat"), &mut || shell("cat $1 | cat")]);
    print(name, times, "cat FILE | cat", 1.5);
}

pub fn scanimage(name: &str) {
    let daemon = FastDaemon::start(None);
    let (ours, theirs) = (Sane::with_backend("afescan"), Sane::with_backend("test"));
    theirs.write("test.conf", "geometry_max 300.0\nresolution_max 1200.0");
    for depth in [8, 16] {
        let options = format!("{A4} --depth {depth} --format pnm");
        let remote = |options: &str| {
            let options = format!("--device net:127.0.0.1:test:0 {options}");
            run(theirs.remote_command(&daemon.bus, "scanimage"), &options);
        };
        let [direct, shared, overhead] = race(
            5,
            [
                &mut || run(ours.command(&daemon.bus, "scanimage"), &options),
                &mut || remote(&options),
                // Making the network and starting saned are no part of a scan.
                &mut || run(theirs.remote_command(&daemon.bus, "true"), ""),
            ],
        );
        print(
            &format!("{name}, {depth} bits"),
            [direct, shared - overhead],
            "test through saned",
            1.0,
        );
    }
}

pub fn png(name: &str) {
    let (daemon, sane) = (FastDaemon::start(None), Sane::with_backend("afescan"));
    let files = ["ours.png", "theirs.png"].map(|name| sane.path(name));
    let [ours, theirs] = files.each_ref().map(|path| path.display());
    let times = race(
        2,
        [
            &mut || {
                let _ = fs::remove_file(&files[0]);
                run(daemon.cli(), &format!("scan --resolution 600 --height 297 -o {ours}"));
            },
            &mut || {
                run(
                    sane.command(&daemon.bus, "scanimage"),
                    &format!("{A4} --format png -o {theirs}"),
                )
            },
        ],
    );
    print(name, times, "scanimage", 1.0 / 3.0);
    let [ours, theirs] = files.map(|path| path.metadata().unwrap().len() as f64 / 1e6);
    report::row(&format!("{name} size"), &format!("{ours:.1} MB, against {theirs:.1} MB"), None);
}
