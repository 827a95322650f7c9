//! The ways in which a client treats its scan.

use std::fs::File;
use std::io::Read;
use std::thread;
use std::time::Duration;

use afescan::scanner::{Caller, Result, Scanner};
use afescan_client::{ErrorKind, PageInfo, Settings};
use fastrand::Rng;
use futures_executor::block_on;

/// What was read of a page.
type Page = (PageInfo, Vec<u8>);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Behaviour {
    Reads,
    /// Stalls for a moment after so many bytes.
    Dawdles(u64),
    /// Reads, while somebody else keeps trying to scan, to cancel and to take its page.
    IsPestered,
    /// Cancels after so many microseconds, having asked for nothing.
    CancelsEarly(u64),
    /// Each of these happens after so many bytes.
    Cancels(u64),
    Dies(u64),
    ClosesThePipe(u64),
}

impl Behaviour {
    pub fn draw(rng: &mut Rng) -> Self {
        let bytes = rng.u64(..4000) * rng.u64(..2);
        match rng.u8(..12) {
            0 => Self::Dawdles(bytes),
            1 => Self::IsPestered,
            2 => Self::CancelsEarly(rng.u64(..10_000)),
            3 => Self::Cancels(bytes),
            4 => Self::Dies(bytes),
            5 => Self::ClosesThePipe(bytes),
            _ => Self::Reads,
        }
    }

    pub fn wants_its_pages(self) -> bool {
        matches!(self, Self::Reads | Self::Dawdles(_) | Self::IsPestered)
    }

    /// What it read of each page, how the job ended, and its warnings.
    pub fn scan(
        self,
        scanner: &Scanner,
        settings: &Settings,
    ) -> (Vec<Page>, Result<()>, Vec<String>) {
        let (owner, other) = (Caller("owner".to_owned()), Caller("other".to_owned()));
        let changes = serde_json::json!(settings).as_object().unwrap().clone();
        scanner.claim(&owner).unwrap();
        let job = scanner.scan(&owner, &changes).unwrap();
        if let Self::CancelsEarly(wait) = self {
            thread::sleep(Duration::from_micros(wait));
            job.cancel(&owner).unwrap();
        }
        let mut pages = Vec::new();
        while let Ok((pipe, info)) = block_on(job.next_page(&owner)) {
            let (mut pipe, mut rows) = (File::from(pipe), Vec::new());
            if let Self::Dawdles(bytes)
            | Self::Cancels(bytes)
            | Self::Dies(bytes)
            | Self::ClosesThePipe(bytes) = self
            {
                (&mut pipe).take(bytes).read_to_end(&mut rows).unwrap();
            }
            match self {
                Self::Dawdles(_) => thread::sleep(Duration::from_millis(30)),
                Self::Cancels(_) => job.cancel(&owner).unwrap(),
                Self::Dies(_) => scanner.forget(&owner),
                Self::IsPestered => {
                    let busy = scanner.scan(&other, &changes).err();
                    let refusals =
                        [busy, job.cancel(&other).err(), block_on(job.next_page(&other)).err()];
                    let kinds = refusals.map(|refusal| refusal.unwrap().kind());
                    assert_eq!(kinds, [ErrorKind::Busy, ErrorKind::NotOwner, ErrorKind::NotOwner]);
                }
                _ => {}
            }
            if !matches!(self, Self::ClosesThePipe(_)) {
                pipe.read_to_end(&mut rows).unwrap();
            }
            pages.push((info, rows));
        }
        (pages, block_on(job.wait()), job.status().warnings)
    }
}
