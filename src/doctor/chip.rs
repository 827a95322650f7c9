//! Whether the chip is there, is the right one, and takes the frames that the board file says.

use std::sync::Arc;

use super::{Check, Finding, Status};
use crate::afe::{self, Identity, Profile};
use crate::board::Board;
use crate::cancel::Cancel;
use crate::transport::Transport;
use crate::{capture, machine};

pub fn judge_mode(profile: &Profile) -> Vec<Finding> {
    let mode = match &profile.caveat {
        None => Finding::ok(Check::Mode, "the chip's mode is legal, and suits the sensor"),
        Some(caveat) => Finding::failed(
            Check::Mode,
            format!(
                "{caveat}; correct the sensor's description, or leave `chip.mode` to its defaults"
            ),
        ),
    };
    // What GPIO can keep is judged later, by the time that its calls really take.
    let warnings = profile.warnings.iter().filter(|warning| warning.key != afe::GPIO_KEY);
    let warnings = warnings.map(|it| Finding::new(Check::Mode, Status::Warning, it.to_string()));
    [mode].into_iter().chain(warnings).collect()
}

/// Whether an error means that the chip did not keep or show what it should.
pub fn is_unanswered(error: &machine::Error) -> bool {
    matches!(error, machine::Error::Afe(afe::Error::NotFound { .. } | afe::Error::Mismatch { .. }))
}

/// Which chip answers, if the board can hear one.
pub fn identify(
    board: &Board,
    transport: &Arc<dyn Transport>,
    cancel: &Cancel,
) -> machine::Result<Option<Identity>> {
    if !board.control.read_back {
        return Ok(None);
    }
    let (_source, shared) = capture::open(board, transport, cancel)?;
    Ok(afe::identify(board, &**transport, shared)?)
}

pub fn answered(board: &Board) -> Finding {
    let model = board.chip.model.to_uppercase();
    if board.control.read_back {
        return Finding::ok(Check::Chip, format!("the {model} answers, and keeps what is written"));
    }
    let message = format!(
        "the {model} cannot be read without `control.read-back`; only its samples show that it is there"
    );
    Finding::new(Check::Chip, Status::Skipped, message)
}

pub fn unanswered(board: &Board, error: &machine::Error) -> Finding {
    let machine::Error::Afe(afe::Error::NotFound { register, expected, found, .. }) = error else {
        return Finding::failed(Check::Chip, error);
    };
    let message = format!(
        "no chip answers on the control port: the {}'s {register} reads {found:#04x}, not \
         {expected:#04x}; check its supply, the clock, data and load wires and the read-back \
         resistor, and try a lower `control.speed`",
        board.chip.model.to_uppercase()
    );
    Finding::failed(Check::Chip, message)
}

pub fn wrong_model(board: &Board, identity: Identity) -> Finding {
    let (found, named) = (identity.model.to_uppercase(), board.chip.model.to_uppercase());
    let message = format!("the chip answers as an {found}, but the board file names an {named}");
    Finding::failed(Check::Chip, message).setting("chip.model", identity.model)
}

/// Gives the board the frame that the chip answers to, and a finding if that is a change.
pub fn amend_frame(board: &mut Board, identity: Identity) -> Option<Finding> {
    let Identity { frame_bits, read_bit_last, .. } = identity;
    let assumed = Identity::of(board).ok().filter(|assumed| *assumed != identity)?;
    let wire = &mut board.chip.wire;
    (wire.frame_bits, wire.read_bit_last) = (Some(frame_bits), read_bit_last);
    Some(if frame_bits == assumed.frame_bits {
        let place = if read_bit_last { "after" } else { "before" };
        Finding::failed(Check::Chip, format!("the chip takes its read bit {place} the address"))
            .setting("chip.wire.read-bit-last", read_bit_last)
    } else {
        let message =
            format!("the chip's frames have {frame_bits} bits, not {}", assumed.frame_bits);
        Finding::failed(Check::Chip, message).setting("chip.wire.frame-bits", frame_bits)
    })
}
