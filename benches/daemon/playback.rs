//! A simulated feeder whose pages come down a real pipe, as fast as a bridge would send them.
//!
//! The simulator serves calibration and the first lines of each page. A thread then repeats those.

use std::io::{self, PipeWriter, Write};
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use afescan::board::Board;
use afescan::capture::HEADER_BYTES;
use afescan::sim::{Document, Simulator};
use afescan::summary::summary;
use afescan::transport::linux::Linux;
use afescan::transport::{Access, ByteStream, Levels, Outputs, Pin, Result, Transport};
use parking_lot::Mutex;
use rustix::time::{ClockId, clock_gettime};

use crate::relay::{Detour, Relay};

/// The read-outs that repeat: whole lines, and too many for a compressor's window.
const LOOP_READOUTS: usize = 48;
/// A bridge that falls further behind than this drops data.
const BRIDGE_BYTES: f64 = (4 << 20) as f64;

#[derive(Default)]
struct Shared {
    /// A sheet has been picked, so the next run is its page.
    is_page_next: AtomicBool,
    /// The page's pipe, while it runs.
    pipe: Mutex<Option<Box<dyn ByteStream>>>,
    bridge: Mutex<Option<Box<dyn ByteStream>>>,
}

#[derive(Clone)]
struct Playback {
    shared: Arc<Shared>,
    world: Simulator,
    board: Board,
    /// Bytes a second, if they are paced.
    rate: Option<f64>,
}

/// The devices of `board`, which is a free-running feeder with framed read-outs.
pub fn devices(board: &Board, rate: Option<f64>) -> Arc<dyn Transport> {
    let world = Simulator::new(board).unwrap();
    // Shades from black to white use all of a gamma table, and the simulator adds the noise.
    let width = board.sensor.pixels;
    let ramp = Document::from_fn(600.0, width, 24, |x, _| [x as f32 / width as f32; 3]);
    world.load(vec![ramp; 200]);
    let playback =
        Playback { shared: Arc::default(), world: world.clone(), board: board.clone(), rate };
    Arc::new(Relay(Arc::new(world), playback))
}

impl Detour for Playback {
    fn outputs(&self, pins: &[Pin], outputs: Arc<dyn Outputs>) -> Arc<dyn Outputs> {
        let is = |name| pins == [Pin::named(name)];
        match (is("PICK"), is("RUN")) {
            (false, false) => outputs,
            (is_pick, _) => Arc::new(Watched { outputs, is_pick, playback: self.clone() }),
        }
    }

    fn stream(&self, device: &Path, access: Access) -> Option<Result<Box<dyn ByteStream>>> {
        (access == Access::Read).then(|| {
            *self.shared.bridge.lock() = Some(self.world.stream(device, access, None)?);
            Ok(Box::new(Pixels(Arc::clone(&self.shared))) as _)
        })
    }
}

impl Playback {
    fn begin_page(&self) {
        let frame_bytes = summary(&self.board).unwrap().readout_bytes;
        let (mut frames, mut filled) = (vec![0; LOOP_READOUTS * frame_bytes], 0);
        while filled < frames.len() {
            let mut bridge = self.shared.bridge.lock();
            filled += bridge
                .as_mut()
                .unwrap()
                .read(&mut frames[filled..], Duration::from_secs(1))
                .unwrap();
        }
        let (reader, writer) = io::pipe().unwrap();
        let path = format!("/proc/self/fd/{}", reader.as_raw_fd());
        *self.shared.pipe.lock() =
            Some(Linux::default().stream(path.as_ref(), Access::Read, None).unwrap());
        let rate = self.rate;
        thread::spawn(move || {
            let backlog = send(writer, frames, frame_bytes, rate);
            let cpu = Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap();
            println!("{} {backlog}", cpu.as_secs_f64());
        });
    }
}

/// Writes `frames` over and over until the pipe closes. Gives the most bytes that were ever overdue.
fn send(mut pipe: PipeWriter, mut frames: Vec<u8>, frame_bytes: usize, rate: Option<f64>) -> f64 {
    let (start, mut counter, mut backlog) = (Instant::now(), 0_u32, 0.0_f64);
    loop {
        for burst in frames.chunks_mut(12 * frame_bytes) {
            if let Some(rate) = rate {
                let overdue =
                    start.elapsed().as_secs_f64() * rate - f64::from(counter) * frame_bytes as f64;
                thread::sleep(Duration::from_secs_f64(-overdue.min(0.0) / rate));
                backlog = backlog.max(overdue);
                // The daemon sees the gap in the counter.
                counter += u32::from(overdue > BRIDGE_BYTES);
            }
            for frame in burst.chunks_mut(frame_bytes) {
                frame[4..HEADER_BYTES].copy_from_slice(&counter.to_le_bytes());
                counter += 1;
            }
            if pipe.write_all(burst).is_err() {
                return backlog;
            }
        }
    }
}

/// The pick or the run pin.
struct Watched {
    outputs: Arc<dyn Outputs>,
    is_pick: bool,
    playback: Playback,
}

impl Outputs for Watched {
    fn set(&self, levels: Levels) -> Result<()> {
        self.outputs.set(levels)?;
        let shared = &self.playback.shared;
        match (self.is_pick, levels) {
            (true, 1) => shared.is_page_next.store(true, Ordering::Relaxed),
            (false, 1) if shared.is_page_next.swap(false, Ordering::Relaxed) => {
                self.playback.begin_page()
            }
            (false, 0) => *shared.pipe.lock() = None,
            _ => {}
        }
        Ok(())
    }
}

struct Pixels(Arc<Shared>);

impl ByteStream for Pixels {
    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize> {
        match self.0.pipe.lock().as_mut() {
            Some(pipe) => pipe.read(buffer, timeout),
            None => self.0.bridge.lock().as_mut().unwrap().read(buffer, timeout),
        }
    }

    fn write(&mut self, bytes: &[u8], timeout: Duration) -> Result<()> {
        self.0.bridge.lock().as_mut().unwrap().write(bytes, timeout)
    }
}
