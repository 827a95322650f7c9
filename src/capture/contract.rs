//! The header of a read-out, and the set-up command of the first version: see `docs/bridge.md`.

use std::time::Duration;

use super::{Error, Result};

/// Bytes in the header of a framed read-out.
pub const HEADER_BYTES: usize = 8;

const SYNC: [u8; 4] = [0xA5, 0x5A, 0xC3, 0x3C];
const SETUP_COMMAND: [u8; 2] = [0xA5, 0x45];

/// Checks that `header` is that of read-out number `expected`.
pub fn check_header(header: [u8; HEADER_BYTES], expected: u32) -> Result<()> {
    let [s0, s1, s2, s3, counter @ ..] = header;
    let skipped = u32::from_le_bytes(counter).wrapping_sub(expected);
    match skipped {
        _ if [s0, s1, s2, s3] != SYNC => Err(Error::OutOfStep(expected)),
        0 => Ok(()),
        // A counter that is a little ahead tells of dropped read-outs; any other, of damage.
        1..=0xFFFF => Err(Error::Overrun),
        _ => Err(Error::OutOfStep(expected)),
    }
}

/// The command that sets the exposure of each phase, and the bytes of one pixel period.
pub fn setup_command(exposures: &[Duration], period_bytes: usize) -> Vec<u8> {
    let mut command = SETUP_COMMAND.to_vec();
    command.extend(
        exposures.iter().copied().cycle().take(3).map(nanoseconds).flat_map(u32::to_le_bytes),
    );
    command.extend((period_bytes as u16).to_le_bytes());
    let sum: u16 = command.iter().copied().map(u16::from).sum();
    command.extend(sum.to_le_bytes());
    command
}

/// A time as the contract carries it.
pub fn nanoseconds(time: Duration) -> u32 {
    u32::try_from(time.as_nanos()).unwrap_or(u32::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_tells_good_from_dropped_from_damaged() {
        let third = [0xA5, 0x5A, 0xC3, 0x3C, 2, 0, 0, 0];
        assert!(check_header(third, 2).is_ok());
        assert!(matches!(check_header(third, 1), Err(Error::Overrun)));
        assert!(matches!(check_header(third, 3), Err(Error::OutOfStep(3))));
        let slipped = [0x5A, 0xC3, 0x3C, 2, 0, 0, 0, 0];
        assert!(matches!(check_header(slipped, 2), Err(Error::OutOfStep(2))));
    }

    #[test]
    fn the_setup_command_is_as_documented() {
        let exposures = [0x0102_0304, 0x10, 0xFF00].map(Duration::from_nanos);
        let expected = [0xA5, 0x45, 4, 3, 2, 1, 0x10, 0, 0, 0, 0, 0xFF, 0, 0, 6, 0, 0x09, 0x02];
        assert_eq!(setup_command(&exposures, 6), expected);
    }
}
