//! `stream` capture on real pipes and pseudo-terminals. Only the bridge's pins are simulated.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;

use afescan::afe::{Profile, Purpose};
use afescan::cancel::Cancel;
use afescan::capture;
use afescan::machine::{Course, Error, Machine, View};
use afescan::sim::Simulator;
use afescan::transport::linux::Linux;
use afescan::transport::{Access, ByteStream, Clock, Result, Transport};
use afescan_client::Side;
use rustix::fs::{CWD, Mode, mkfifoat};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::relay::{Detour, Relay};
use crate::rig::small_board;

/// This machine's streams and clock, beside the simulator's pins and control port.
struct RealStream(Linux);

impl Detour for RealStream {
    fn stream(&self, device: &Path, access: Access) -> Option<Result<Box<dyn ByteStream>>> {
        Some(self.0.stream(device, access, None))
    }

    fn clock(&self, _: Arc<dyn Clock>) -> Arc<dyn Clock> {
        self.0.clock()
    }
}

struct Bench {
    machine: Machine,
    view: View,
    /// The bridge's end of the link.
    bridge: File,
    _folder: tempfile::TempDir,
}

impl Bench {
    fn on_fifo(overrides: &[&str]) -> Self {
        Self::open(&[&["exposure.fixed=true"], overrides].concat(), |folder| {
            let path = folder.join("pixels");
            mkfifoat(CWD, &path, Mode::RWXU).unwrap();
            (File::options().read(true).write(true).open(&path).unwrap(), path)
        })
    }

    fn on_pty(overrides: &[&str]) -> Self {
        Self::open(overrides, |_| {
            let master =
                openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
            grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
            let path = ptsname(&master, []).unwrap().into_string().unwrap();
            (master.into(), path.into())
        })
    }

    fn open(overrides: &[&str], link: impl FnOnce(&Path) -> (File, PathBuf)) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (bridge, device) = link(folder.path());
        let usual = ["capture.settle-lines=0", "capture.bridge.timeout=30"];
        let mut board = small_board("sim-ht82v24", &[&usual, overrides].concat());
        board.capture.stream.as_mut().unwrap().device = device;
        board.capture.bridge.as_mut().unwrap().command = None;
        let transport: Arc<dyn Transport> = Arc::new(Relay(
            Arc::new(Simulator::new(&board).unwrap()),
            RealStream(Linux::default()),
        ));
        let profile = Profile::new(&board).unwrap();
        let view = View::new(&board, &profile, &[Side::Front], Purpose::Scan).unwrap();
        let machine = Machine::open(&board, profile, &transport, &Cancel::default()).unwrap();
        Self { machine, view, bridge, _folder: folder }
    }

    /// Read-outs in which every byte value comes up, a tty's special ones too.
    fn readouts(&self, count: usize) -> Vec<Vec<u8>> {
        let readout = |number| {
            (0..self.view.layout.line_bytes()).map(|index| (index * 7 + number) as u8).collect()
        };
        (0..count).map(readout).collect()
    }

    /// Captures `count` lines, while the bridge sends `bytes` in pieces of random sizes.
    fn capture(
        &mut self,
        bytes: &[u8],
        count: usize,
        seed: u64,
    ) -> std::result::Result<Vec<Vec<u8>>, Error> {
        let mut lines = vec![vec![0; self.view.layout.line_bytes()]; count];
        let mut run = self.machine.run(&self.view, Course::Here)?;
        let (mut bridge, mut random, mut rest) =
            (&self.bridge, fastrand::Rng::with_seed(seed), bytes);
        thread::scope(|scope| {
            scope.spawn(move || {
                while let Some(piece) = rest
                    .split_off(..random.usize(1..900).min(rest.len()))
                    .filter(|piece| !piece.is_empty())
                {
                    bridge.write_all(piece).unwrap();
                }
            });
            lines.iter_mut().try_for_each(|line| run.read(line))
        })?;
        run.finish().map(|()| lines)
    }
}

fn framed(readouts: &[Vec<u8>]) -> Vec<u8> {
    let frame = |(counter, readout): (u32, &Vec<u8>)| {
        [&[0xA5, 0x5A, 0xC3, 0x3C], &counter.to_le_bytes(), &readout[..]].concat()
    };
    (0..).zip(readouts).flat_map(frame).collect()
}

#[test]
fn bytes_arrive_unchanged_and_stale_ones_are_dropped() {
    for open in [Bench::on_fifo, Bench::on_pty] {
        for framing in ["framed", "bare"] {
            let mut bench = open(&[&format!("capture.bridge.framing={framing}")]);
            bench.bridge.write_all(b"left over\r\n\x03").unwrap();
            let readouts = bench.readouts(40);
            let bytes = if framing == "framed" { framed(&readouts) } else { readouts.concat() };
            assert!(bench.capture(&bytes, 40, 1).unwrap() == readouts, "{framing}");
        }
    }
}

#[test]
fn the_exposure_command_goes_back_along_a_tty() {
    let mut bench = Bench::on_pty(&["exposure.initial=5"]);
    bench.capture(&[], 0, 1).unwrap();
    let mut command = [0; 18];
    bench.bridge.read_exact(&mut command).unwrap();
    // 5,000,000 ns is 0x4C4B40.
    let time = [0x40, 0x4B, 0x4C, 0];
    assert_eq!(command[..], [&[0xA5, 0x45], &time[..], &time, &time, &[6, 0, 0x75, 0x03]].concat());
}

#[test]
fn a_bridge_that_falls_silent_or_is_unplugged_is_an_error() {
    let mut bench = Bench::on_fifo(&["capture.bridge.timeout=0.05"]);
    let result = bench.capture(&[0xA5, 0x5A], 1, 1);
    assert!(matches!(result, Err(Error::Capture(capture::Error::Stalled { readout: 0, .. }))));

    let Bench { mut machine, view, bridge, _folder } = Bench::on_pty(&[]);
    let mut run = machine.run(&view, Course::Here).unwrap();
    drop(bridge);
    let result = run.read(&mut vec![0; view.layout.line_bytes()]);
    assert!(matches!(result, Err(Error::Capture(capture::Error::Transport(_)))), "{result:?}");
}

#[test]
fn no_loss_or_gain_of_bytes_in_a_framed_stream_goes_unseen() {
    let mut bench = Bench::on_fifo(&[
        "capture.bridge.timeout=0.005",
        "sensor.pixels=8",
        "exposure.initial=0.01",
    ]);
    let whole = framed(&bench.readouts(6));
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut bytes, at, count) =
            (whole.clone(), random.usize(..whole.len()), random.usize(1..1500));
        match random.bool() {
            true => drop(bytes.drain(at..whole.len().min(at + count))),
            false => {
                drop(bytes.splice(at..at, std::iter::repeat_with(|| random.u8(..)).take(count)))
            }
        }
        assert!(bench.capture(&bytes, 6, seed).is_err(), "seed {seed}");
    }
}
