//! Raw lines that wait until the light on them is known.

use super::spool::Spool;
use crate::board::Board;
use crate::calibration::{Aftermath, Follower};
use crate::error::Result;
use crate::machine::{Machine, Times};
use crate::pipeline::{Gains, Layout};
use crate::recording::Sheet;
use crate::storage::StateDir;

/// Lines are handed on in at most about so many bytes, and lines, at a time.
const BATCH_BYTES: usize = 256 << 10;
const BATCH_LINES: usize = 1024;
/// What a memory card can be trusted to take from a bridge that does not wait.
const DISK_BYTES_A_SECOND: f64 = 8e6;
/// Room for the few lines that wait on any page, however long they are.
const LEAST_MIB: u32 = 128;

pub struct Backlog {
    follower: Follower,
    spool: Spool,
    /// An empty spool, which takes over if the disk has no room for the first.
    spare: Option<Spool>,
    line_bytes: usize,
    lines: Vec<u8>,
    gains: Vec<Gains>,
    is_concluded: bool,
}

impl Backlog {
    pub fn new(follower: Follower, board: &Board, directory: &StateDir, line_bytes: usize) -> Self {
        let spool = || Spool::new(directory.path(), board.limits.spool_mib.max(LEAST_MIB));
        let (lines, gains) = (Vec::new(), Vec::new());
        let (spool, spare) = (spool(), Some(spool()));
        Self { follower, spool, spare, line_bytes, lines, gains, is_concluded: false }
    }

    /// Whether the disk has room for the lines of `sheet`, and is sure to keep up with them.
    pub fn can_hold(machine: &Machine, sheet: &Sheet, layout: &Layout) -> bool {
        let (board, bytes) = (machine.board(), layout.line_bytes() as u64);
        let bridge = board.capture.active_bridge().filter(|_| sheet.runs_free());
        let keeps_up = bridge.is_none_or(|bridge| {
            let clocking = layout.periods as f64 / bridge.pixel_rate.0;
            let exposures = machine.tuning().exposures.into_iter().take(layout.phases);
            let seconds: f64 = exposures.map(|it| clocking.max(it.duration().as_secs_f64())).sum();
            bytes as f64 / seconds <= DISK_BYTES_A_SECOND
        });
        let lines = sheet.lines(layout).lines;
        keeps_up && lines * bytes <= u64::from(board.limits.spool_mib) << 20
    }

    /// Takes in some `lines` with their `times`, and shows `take` those whose light is known.
    pub fn add(
        &mut self,
        lines: &[u8],
        times: &[Times],
        mut take: impl FnMut(&[u8], &[Gains]) -> Result<()>,
    ) -> Result<()> {
        if let Err(error) = self.spool.push(lines) {
            let spare = self.spare.take().filter(|_| self.follower.is_holding()).ok_or(error)?;
            tracing::warn!("there is no room to hold the page back, so it is sent as it comes");
            self.follower.stop_holding();
            self.release(false, &mut take)?;
            self.spool = spare;
            self.spool.push(lines)?;
        }
        for (line, times) in lines.chunks_exact(self.line_bytes).zip(times) {
            self.follower.observe(line, times);
        }
        self.release(true, take)
    }

    /// Shows `take` the lines whose light is known, if more of them `are_coming` or not.
    pub fn release(
        &mut self,
        are_coming: bool,
        mut take: impl FnMut(&[u8], &[Gains]) -> Result<()>,
    ) -> Result<()> {
        let most = (BATCH_BYTES / self.line_bytes).clamp(1, BATCH_LINES);
        while let count @ 1.. = self.follower.ready(are_coming).min(most) {
            self.lines.clear();
            while let missing @ 1.. = count * self.line_bytes - self.lines.len() {
                let front = self.spool.front()?;
                let length = front.len().min(missing);
                self.lines.extend(&front[..length]);
                self.spool.consume(length);
            }
            self.gains.clear();
            self.gains.extend((0..count).map(|_| self.follower.next_gains()));
            take(&self.lines, &self.gains)?;
        }
        Ok(())
    }

    /// Takes in the look at the strip `after` the page, if there was one. No line waits any more.
    pub fn conclude(&mut self, after: Option<Aftermath>) {
        self.follower.conclude(after);
        self.is_concluded = true;
    }

    pub fn is_concluded(&self) -> bool {
        self.is_concluded
    }

    pub fn follower(&self) -> &Follower {
        &self.follower
    }
}
