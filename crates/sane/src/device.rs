//! One open scanner.

use std::collections::BTreeMap;
use std::mem;
use std::sync::Arc;

use afescan_client::{Knob, PageInfo, Scanner, ScannerInfo, Side};

use crate::abi::{Word, info, to_fixed};
use crate::batch::Batch;
use crate::cancel::Cancel;
use crate::link::Link;
use crate::options::{self, Key, Options};
use crate::status::{Result, Status};

pub struct Device {
    pub options: Options,
    batch: Option<Batch>,
    /// The levels that have been set since the last scan, by option, with what they were before.
    untried: BTreeMap<usize, Word>,
    scanner: Scanner,
    cancel: Arc<Cancel>,
    /// Last, because the others' connection runs on it.
    link: Link,
}

/// The scanners that can be opened. One whose board file is wrong has no options to offer.
pub fn usable(mut scanners: Vec<ScannerInfo>) -> Vec<ScannerInfo> {
    scanners.retain(|scanner| !scanner.chip.is_empty());
    scanners
}

impl Device {
    /// Opens the scanner called `name`, or the first one if that is empty.
    pub fn open(name: &str, cancel: Arc<Cancel>) -> Result<Self> {
        let (link, client) = Link::connect()?;
        let name = match name {
            "" => {
                usable(link.call(client.scanners())?).first().ok_or(Status::Invalid)?.name.clone()
            }
            name => name.to_owned(),
        };
        let scanner = link.call(client.scanner(&name))?;
        let options = Options::new(&link.call(scanner.info())?, &link.call(scanner.afe().info())?);
        Ok(Self { options, batch: None, untried: BTreeMap::new(), scanner, cancel, link })
    }

    /// The value of an option. That of a string option is an index into its names.
    pub fn get(&self, index: usize) -> Result<Vec<Word>> {
        let switches = || self.link.call(self.scanner.info()).map(|info| info.switches);
        Ok(match self.options.readable(index)? {
            Key::PageLoaded => vec![(switches()?.paper_loaded == Some(true)).into()],
            Key::CoverOpen => vec![(switches()?.cover_open == Some(true)).into()],
            _ => self.options.value(index).to_vec(),
        })
    }

    /// Sets an option to the allowed value that is nearest to `words`, and leaves that there.
    /// Gives the `info` bits.
    pub fn set(&mut self, index: usize, words: &mut [Word]) -> Result<Word> {
        let (key, asked) = (self.settable(index)?, words.to_vec());
        self.options.constrain(index, words)?;
        match (key, &mut *words) {
            (Key::Calibrate, _) => return self.calibrate().map(|()| 0),
            (Key::Level(knob, channel), [word]) if [*word] != self.options.value(index) => {
                *word = self.set_level(knob, channel, *word)?;
                self.untried.entry(index).or_insert(self.options.value(index)[0]);
            }
            _ => {}
        }
        Ok(self.options.store(index, words) | if words == asked { 0 } else { info::INEXACT })
    }

    /// Hands a gain or an offset back to calibration.
    pub fn set_auto(&mut self, index: usize) -> Result<Word> {
        let Key::Level(knob, channel) = self.settable(index)? else { return Err(Status::Invalid) };
        let word = self.set_level(knob, channel, options::AUTO_LEVEL)?;
        Ok(self.options.store(index, &[word]))
    }

    fn settable(&self, index: usize) -> Result<Key> {
        let key = self.options.settable(index)?;
        if self.is_reading() { Err(Status::DeviceBusy) } else { Ok(key) }
    }

    /// Gives the option's new value.
    fn set_level(&self, knob: Knob, channel: usize, word: Word) -> Result<Word> {
        let (afe, channel) = (self.scanner.afe(), self.options.channel(channel));
        Ok(match self.options.level_of(knob, word) {
            Some(value) => options::manual_level(to_fixed(
                self.link.call(afe.set(knob, channel, value))?.value,
            )),
            None => self.link.call(afe.set_auto(knob, channel)).map(|()| word)?,
        })
    }

    fn calibrate(&mut self) -> Result<()> {
        self.end_batch();
        let job = self.link.call(self.scanner.calibration().calibrate())?;
        let ended = self.link.wait(self.cancel.guard(async { Ok(job.wait().await?) }));
        if ended == Err(Status::Cancelled) {
            self.link.tell(job.cancel());
        }
        ended
    }

    /// The page that is being read, or else the one that the options would give.
    pub fn page(&self) -> PageInfo {
        let begun = self.batch.as_ref().filter(|batch| batch.is_reading()).and_then(Batch::page);
        begun.cloned().unwrap_or_else(|| self.options.settings().page_info(Side::Front))
    }

    /// Begins the next page.
    pub fn start(&mut self) -> Result<()> {
        if self.is_reading() {
            return Err(Status::DeviceBusy);
        }
        let settings = self.options.settings();
        let mut batch = match self.batch.take_if(|batch| batch.continues_with(&settings)) {
            Some(batch) => batch,
            None => {
                self.end_batch();
                Batch::start(&self.link, &self.scanner, settings, &self.cancel)?
            }
        };
        let begun = batch.next_page(&self.link);
        self.batch = Some(batch);
        begun.inspect(|()| self.untried.clear())
    }

    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        self.batch.as_mut().ok_or(Status::Invalid)?.read(&self.link, buffer)
    }

    /// The scan that has been started.
    pub fn batch(&mut self) -> Result<&mut Batch> {
        self.batch.as_mut().ok_or(Status::Invalid)
    }

    fn is_reading(&self) -> bool {
        self.batch.as_ref().is_some_and(Batch::is_reading)
    }

    fn end_batch(&mut self) {
        if let Some(batch) = self.batch.take() {
            batch.end(&self.link);
        }
        self.cancel.reset();
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // Leaving the bus would end the job too, but the frontend's next call might come first.
        self.end_batch();
        // A manual level holds for everybody, so one that has never given a page is undone.
        for (index, before) in mem::take(&mut self.untried) {
            if self.options.value(index) != [options::AUTO_LEVEL] {
                // There is nobody left to tell of a failure.
                let _ = self.set(index, &mut [before]);
            }
        }
    }
}
