//! Whether some exposure suits the light: none does if the sensor saturates or blooms.

use super::{Check, Finding, Status};
use crate::calibration;
use crate::machine::{Machine, Result};

/// Searches as calibration does, on a board whose samples can be trusted. The light is left off.
pub fn check(machine: &mut Machine) -> Result<Vec<Finding>> {
    let outcome = calibration::try_exposure(machine);
    machine.set_light(false)?;
    let warning = |message: String| Finding::new(Check::Exposure, Status::Warning, message);
    Ok(match outcome {
        Ok((_, warnings)) if !warnings.is_empty() => warnings.into_iter().map(warning).collect(),
        Ok((exposures, _)) => {
            let times: Vec<_> = exposures.iter().map(|time| format!("{time:.2}")).collect();
            let message =
                format!("the sensor neither saturates nor blooms at {}", times.join(", "));
            vec![Finding::ok(Check::Exposure, message)]
        }
        Err(calibration::Error::Machine(error)) => return Err(error),
        Err(calibration::Error::Failed(failure)) => vec![Finding::failed(Check::Exposure, failure)],
        Err(other) => vec![Finding::failed(Check::Exposure, other)],
    })
}
