//! Opening each device and pin on its own, so that every one at fault is named at once.

use std::io::ErrorKind;
use std::slice;

use super::{Check, Finding};
use crate::board::{Board, CaptureKind, ControlKind};
use crate::transport::{Access, Error, Transport};

const NO_SPI: &str = "enable the SPI controller and its spidev node (`dtparam=spi=on` in a \
                      Raspberry Pi's config.txt), or correct the path";
const NO_BRIDGE: &str = "plug the bridge in and load its driver, or correct the path";
const NO_GPIO: &str = "check that the kernel has the GPIO character device";
const NO_PERMISSION: &str = "give the user that runs afescan access to it, through its group or \
                             a udev rule";

pub fn check(board: &Board, transport: &dyn Transport) -> Vec<Finding> {
    let (control, capture) = (&board.control, &board.capture);
    let mut tries = Vec::new();
    if let (ControlKind::Spi, Some(device)) = (control.kind, &control.device) {
        tries.push(("control.device", NO_SPI, transport.spi(device, control.speed).err()));
    }
    if let (CaptureKind::Spi, Some(spi)) = (capture.kind, &capture.spi) {
        tries.push(("capture.spi.device", NO_SPI, transport.spi(&spi.device, spi.speed).err()));
    }
    if let (CaptureKind::Stream, Some(stream)) = (capture.kind, &capture.stream) {
        let opened = transport.stream(&stream.device, Access::Read, stream.baud);
        tries.push(("capture.stream.device", NO_BRIDGE, opened.err()));
    }
    let commands = capture.active_bridge().and_then(|bridge| bridge.command.as_ref());
    if let Some(device) = commands.filter(|_| !board.exposure.fixed) {
        let opened = transport.stream(device, Access::Write, None);
        tries.push(("capture.bridge.command", NO_BRIDGE, opened.err()));
    }
    // As an input, a pin that turns out to be wired to something else does no harm.
    let pins = board.pins();
    let try_pin = |&(key, pin)| (key, NO_GPIO, transport.inputs(slice::from_ref(pin)).err());
    tries.extend(pins.iter().map(try_pin));

    let mut failures: Vec<(&str, String)> = Vec::new();
    for (key, if_missing, error) in tries {
        let Some(text) = error.map(|error| explain(&error, if_missing)) else { continue };
        // A GPIO chip that cannot be opened fails every pin in the same way.
        if failures.iter().all(|(_, known)| *known != text) {
            failures.push((key, text));
        }
    }
    if failures.is_empty() {
        let message = format!("every device and all {} pins can be opened", pins.len());
        return vec![Finding::ok(Check::Devices, message)];
    }
    let finding = |(key, text)| Finding::failed(Check::Devices, format!("`{key}`: {text}"));
    failures.into_iter().map(finding).collect()
}

fn explain(error: &Error, if_missing: &str) -> String {
    let Error::Io { path, source, .. } = error else { return error.to_string() };
    match source.kind() {
        ErrorKind::NotFound => format!("{} does not exist; {if_missing}", path.display()),
        ErrorKind::PermissionDenied => {
            format!("permission to open {} is denied; {NO_PERMISSION}", path.display())
        }
        _ => error.to_string(),
    }
}
