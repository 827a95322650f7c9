//! What is settled before a sheet moves: gain, offset, exposure, shading and the checks to make.

use afescan_client::ErrorKind;

use super::Scan;
use super::calibrate::{CheckedCalibration, check_or_calibrate};
use super::capture::Capture;
use super::course::Moving;
use crate::calibration::{self, BlackWatch, Follower, Glare, Manual, OperatingPoint};
use crate::delivery::Backlog;
use crate::error::Result;
use crate::machine::Pace;
use crate::pipeline::Layout;
use crate::recording::Sheet;

/// A sheet that is ready to be captured.
pub struct Prepared<'a> {
    /// What the pipeline and the recording need.
    pub sheet: Sheet,
    /// What the capturing thread needs.
    pub capture: Capture<'a>,
    /// Where lines wait until the light on them is known. A raw scan has none.
    pub backlog: Option<Backlog>,
}

impl<'a> Scan<'a> {
    pub(super) fn prepare(&mut self) -> Result<Prepared<'a>> {
        let checked = self.tune()?;
        let mut shading = (checked.as_ref().filter(|_| !self.settings.raw))
            .map(|checked| checked.confirmed.shading.clone());
        if let Some(shading) = &mut shading {
            calibration::round_masked(self.machine, self.view, shading)?;
        }
        let moving = checked.as_ref().zip(shading.as_ref());
        let (view, schedule, shading) = match moving.and_then(|(it, own)| self.plan_move(it, own)) {
            Some(Moving { schedule, view, shading }) => (view, Some(schedule), Some(shading)),
            None => (self.view, None, shading),
        };
        let layout = &view.layout;
        let sheet = Sheet {
            board: self.machine.board().clone(),
            bus: layout.bus.clone(),
            sides: layout.sides(),
            settings: self.settings.clone(),
            shading,
            track: schedule.as_ref().map(|schedule| schedule.track.clone()),
        };
        // Without a calibration, nothing says that the masked pixels are where they should be.
        let mut watch =
            checked.as_ref().map(|_| BlackWatch::new(&sheet.board, layout, sheet.shading.as_ref()));
        if let Some(watch) = watch.as_mut().filter(|_| sheet.board.capture.is_bare()) {
            let mut white = Vec::new();
            self.machine.capture_strip(self.view, 1, |line| white = line.to_vec())?;
            watch.watch_borders(&white)?;
        }
        let backlog = self.follow(checked.as_ref(), &sheet, layout)?;
        let glare = sheet.shading.as_ref().map(|shading| {
            Glare::new(&sheet.board, layout, shading, self.settings, &sheet.lines(layout))
        });
        let period = backlog.as_ref().and_then(|backlog| backlog.follower().ripple_period());
        let pace = period.map(Pace::out_of_step).unwrap_or_default();
        Ok(Prepared {
            sheet,
            capture: Capture { view, schedule, checked, watch, glare, pace },
            backlog,
        })
    }

    /// Sets gain, offset and exposure. Gives no calibration only for a raw scan that cannot have one.
    fn tune(&mut self) -> Result<Option<CheckedCalibration>> {
        let Self { machine, store, job, .. } = self;
        let manual = store.manual().to_vec();
        if !self.settings.raw {
            let stored = store.valid_calibration().cloned();
            return check_or_calibrate(machine, store, job, stored, &manual).map(Some);
        }
        // A raw scan shows what a manual value does, so nothing else may move to make up for it.
        let (stored, automatic) =
            (store.fitting_calibration().cloned(), vec![Manual::default(); manual.len()]);
        let checked = match check_or_calibrate(machine, store, job, stored, &automatic) {
            Err(error) if error.kind() == ErrorKind::CalibrationFailed => {
                job.warn(format!("scanning raw with no calibration, since {error}"));
                None
            }
            checked => Some(checked?),
        };
        let calibrated = checked.as_ref().map(|checked| checked.calibration.point.clone());
        let point = calibrated.unwrap_or_else(|| OperatingPoint::neutral(machine));
        machine.tune(&point.with(&manual).tuning())?;
        machine.set_light(true)?;
        Ok(checked)
    }

    /// Prepares to follow the light through a sheet, unless it is scanned raw.
    fn follow(
        &mut self,
        checked: Option<&CheckedCalibration>,
        sheet: &Sheet,
        layout: &Layout,
    ) -> Result<Option<Backlog>> {
        let Some((checked, shading)) = checked.zip(sheet.shading.as_ref()) else { return Ok(None) };
        let can_wait = !self.settings.preview && Backlog::can_hold(self.machine, sheet, layout);
        let (confirmed, page) = (&checked.confirmed, (layout, shading));
        let follower = Follower::new(self.machine, self.view, confirmed, page, can_wait)?;
        let (board, directory) = (self.machine.board(), self.store.directory());
        Ok(Some(Backlog::new(follower, board, directory, layout.line_bytes())))
    }
}
