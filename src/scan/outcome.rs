//! Which error a scan ends with, when more than one of its steps fails.

use crate::cancel::Cancelled;
use crate::error::{Error, Result};

/// The result of several steps, of which some must run even after a failure.
///
/// The first error that is noted wins, since later ones mostly follow from it. The one exception is
/// a wait that the cancel flag ended. That names no cause, so it gives way to any error that does.
#[derive(Default)]
pub struct Outcome(Option<Error>);

impl Outcome {
    /// Takes in the result of a `step`, and gives its value if it has one.
    pub fn note<T>(&mut self, step: Result<T>) -> Option<T> {
        let has_cause = self.error().is_some_and(|error| *error != Cancelled.into());
        match step {
            Ok(value) => return Some(value),
            Err(error) if !has_cause => self.0 = Some(error),
            Err(error) => tracing::debug!("after the scan had failed: {error}"),
        }
        None
    }

    /// The error that wins so far.
    pub fn error(&self) -> Option<&Error> {
        self.0.as_ref()
    }

    pub fn is_good(&self) -> bool {
        self.0.is_none()
    }

    pub fn into_result(self) -> Result<()> {
        self.0.map_or(Ok(()), Err)
    }
}

#[cfg(test)]
mod tests {
    use afescan_client::ErrorKind;

    use super::*;

    #[test]
    fn the_first_error_that_names_a_cause_wins() {
        let jam = Error::new(ErrorKind::Jammed, "jam");
        let closed = Error::new(ErrorKind::Cancelled, "the reader closed its pipe");
        let interrupted = Error::from(Cancelled);
        for (first, second, winner) in [
            (&jam, &closed, &jam),
            (&closed, &jam, &closed),
            (&jam, &interrupted, &jam),
            (&interrupted, &closed, &closed),
            (&interrupted, &interrupted, &interrupted),
        ] {
            let mut outcome = Outcome::default();
            for step in [Ok(()), Err(first.clone()), Ok(()), Err(second.clone())] {
                outcome.note(step);
            }
            assert_eq!(outcome.into_result(), Err(winner.clone()));
        }
    }
}
