//! A scanner, its simulated world and its state directory.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use afescan::board::{Board, Faults};
use afescan::calibration::Report;
use afescan::scanner::{Caller, Error, Job, Scanner, Task};
use afescan::sim::{Document, Simulator};
use afescan::units::Millimetres;
use afescan_client::{ErrorKind, MachineTime};
use afescan_test_support::picture::{Picture, linear};
use afescan_test_support::violations::avoidable;
use futures_executor::block_on;
use serde_json::{Value, json};
use tempfile::TempDir;

pub const BOARDS: [&str; 5] =
    ["sim-ht82v16", "sim-ht82v24", "sim-ht82v36", "sim-ht82v42", "sim-ht82v48"];

/// A sensor and a page that are quick to scan.
const SMALL: [&str; 2] = ["sensor.pixels=240", "area.height=30"];
/// The bridge of a built-in board, unless a test asks for another: the first version, on a UART
/// that is as it boots.
const PLAIN_BRIDGE: [&str; 2] = ["capture.bridge.contract=1", "capture.bridge.command-baud=9600"];

pub fn caller() -> Caller {
    Caller("test".to_owned())
}

pub fn small_board(name: &str, overrides: &[&str]) -> Board {
    let bridge = if name.starts_with("sim-") { &PLAIN_BRIDGE[..] } else { &[] };
    Board::load(name, &[&SMALL, bridge, overrides].concat()).unwrap()
}

#[derive(Debug)]
pub struct Scanned {
    pub pages: Vec<Picture>,
    pub warnings: Vec<String>,
    pub time: MachineTime,
}

pub struct Rig {
    pub scanner: Scanner,
    pub world: Simulator,
    state: Arc<TempDir>,
}

impl Rig {
    /// A built-in board with a short sensor.
    pub fn small(name: &str, overrides: &[&str]) -> Self {
        Self::new(small_board(name, overrides))
    }

    pub fn new(board: Board) -> Self {
        Self::start(board, Arc::new(tempfile::tempdir().unwrap()))
    }

    /// Stops this scanner, and starts `board` in a new world with the same state directory.
    pub fn restart(&self, board: Board) -> Self {
        self.scanner.stop();
        self.beside(board)
    }

    /// Starts a second scanner with the same state directory.
    pub fn beside(&self, board: Board) -> Self {
        Self::start(board, Arc::clone(&self.state))
    }

    /// A scanner that goes by `board`, in a world that is built as `truth` says.
    pub fn misled(board: Board, truth: &Board) -> Self {
        Self::start_in(
            Simulator::new(truth).unwrap(),
            board,
            Arc::new(tempfile::tempdir().unwrap()),
        )
    }

    fn start(board: Board, state: Arc<TempDir>) -> Self {
        Self::start_in(Simulator::new(&board).unwrap(), board, state)
    }

    fn start_in(world: Simulator, board: Board, state: Arc<TempDir>) -> Self {
        let scanner = Scanner::start(board, Some(Arc::new(world.clone())), state.path()).unwrap();
        Self { scanner, world, state }
    }

    pub fn state_root(&self) -> &Path {
        self.state.path()
    }

    pub fn dpi(&self) -> u32 {
        self.scanner.board().sensor.dpi
    }

    pub fn set_faults(&self, change: impl FnOnce(&mut Faults)) {
        let mut faults = Faults::default();
        change(&mut faults);
        self.world.set_faults(faults);
    }

    /// Lays sRGB pictures on the glass or in the tray, at the sensor's resolution.
    pub fn load(&self, pictures: &[&Picture]) {
        let document = |picture: &&Picture| {
            let pixel = |x, y| [0, 1, 2].map(|channel| linear(picture.at(x, y, channel)) as f32);
            Document::from_fn(self.dpi().into(), picture.width, picture.height, pixel)
        };
        self.world.load(pictures.iter().map(document).collect());
    }

    /// The settings that scan just `picture`, at its own resolution.
    pub fn framing(&self, picture: &Picture) -> Value {
        let length = |pixels: usize| Millimetres::from_pixels(pixels as f64, self.dpi()).0;
        json!({ "resolution": self.dpi(), "width": length(picture.width), "height": length(picture.height) })
    }

    pub fn begin(&self, settings: &[Value]) -> Result<Job, Error> {
        // Most tests expect each line to show one row alone. Those of a move say so.
        let standing = [json!({ "quality": "best" })];
        let parts = standing.iter().chain(settings);
        let changes = parts.flat_map(|part| part.as_object().unwrap().clone()).collect();
        self.scanner.scan(&caller(), &changes)
    }

    /// Scans with the settings in these JSON objects, and reads every page.
    pub fn scan(&self, settings: &[Value]) -> Result<Scanned, Error> {
        let job = self.begin(settings)?;
        let mut pages = Vec::new();
        while let Ok((pipe, info)) = block_on(job.next_page(&caller())) {
            let mut rows = Vec::new();
            File::from(pipe).read_to_end(&mut rows).unwrap();
            pages.push((info, rows));
        }
        block_on(job.wait())?;
        let pages = pages.iter().map(|(info, rows)| Picture::from_page(info, rows)).collect();
        Ok(Scanned { pages, warnings: job.status().warnings, time: job.status().time })
    }

    /// Scans a photograph, and gives the PSNR at which it came back.
    pub fn copy_photograph(&self) -> f64 {
        let original = Picture::photograph(7, 240, 96);
        self.load(&[&original]);
        self.scan(&[self.framing(&original)]).unwrap().pages[0].psnr(&original)
    }

    /// Scans a flat sRGB `level` over the whole width, in 16 linear bits.
    pub fn scan_flat(&self, level: f64, lines: usize, more: Value) -> Result<Scanned, Error> {
        let width = self.scanner.board().scan_width().to_pixels(self.dpi()) as usize;
        let flat = Picture::from_fn(width, lines, |_, _, _| level);
        self.load(&[&flat]);
        self.scan(&[self.framing(&flat), json!({ "depth": 16, "gamma": "linear" }), more])
    }

    pub fn perform(&self, task: Task) -> Result<Value, Error> {
        let job = self.scanner.run(&caller(), task)?;
        block_on(job.wait())?;
        Ok(job.status().report.unwrap())
    }

    pub fn calibrate(&self) -> Result<Report, Error> {
        Ok(serde_json::from_value(self.perform(Task::Calibrate)?).unwrap())
    }

    /// The calibration, as it would be exported.
    pub fn calibration(&self) -> Vec<u8> {
        self.scanner.export_calibration().unwrap()
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.scanner.stop();
        if !std::thread::panicking() {
            assert_eq!(avoidable(self.world.take_violations()), [""; 0]);
            assert!(!self.world.is_light_on() && !self.world.is_motor_on());
        }
    }
}

/// Checks that `result` is an error of this `kind` whose text has all these `words`.
#[track_caller]
pub fn assert_fails<T>(result: Result<T, Error>, kind: ErrorKind, words: &[&str]) {
    let Err(error) = result else { panic!("no error, where one about {words:?} was due") };
    assert_eq!(error.kind(), kind, "{error}");
    assert!(words.iter().all(|word| error.to_string().contains(word)), "{words:?} in: {error}");
}
