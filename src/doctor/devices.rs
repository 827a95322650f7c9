//! Opening each device and pin on its own, so that every one at fault is named at once.

use std::io::ErrorKind;
use std::path::Path;
use std::slice;

use super::{Check, Finding};
use crate::board::{Board, CaptureKind, ControlKind};
use crate::transport::{Access, Error, Transport};

const NO_BRIDGE: &str = "plug the bridge in and load its driver, or correct the path; a USB serial \
                         port keeps its name only in /dev/serial/by-id";
const NO_GPIO: &str = "check that the kernel has the GPIO character device";
const NO_PERMISSION: &str = "give the user that runs afescan access to it, through its group or \
                             a udev rule";

pub fn check(board: &Board, transport: &dyn Transport) -> Vec<Finding> {
    let (control, capture) = (&board.control, &board.capture);
    let mut tries = Vec::new();
    if let (ControlKind::Spi, Some(device)) = (control.kind, &control.device) {
        tries.push(("control.device", no_spi(device), transport.spi(device, control.speed).err()));
    }
    if let (CaptureKind::Spi, Some(spi)) = (capture.kind, &capture.spi) {
        let opened = transport.spi(&spi.device, spi.speed).and_then(|mut it| it.set_mode(spi.mode));
        tries.push(("capture.spi.device", no_spi(&spi.device), opened.err()));
    }
    if let (CaptureKind::Stream, Some(stream)) = (capture.kind, &capture.stream) {
        let opened = transport.stream(&stream.device, Access::Read, stream.baud);
        tries.push(("capture.stream.device", NO_BRIDGE.to_owned(), opened.err()));
    }
    if let Some(bridge) = capture.active_bridge().filter(|_| board.sets_bridge_up())
        && let Some(device) = &bridge.command
    {
        let opened = transport.stream(device, Access::Write, bridge.command_baud);
        tries.push(("capture.bridge.command", NO_BRIDGE.to_owned(), opened.err()));
    }
    // As an input, a pin that turns out to be wired to something else does no harm.
    let pins = board.pins();
    let try_pin =
        |&(key, pin)| (key, NO_GPIO.to_owned(), transport.inputs(slice::from_ref(pin)).err());
    tries.extend(pins.iter().map(try_pin));

    let mut failures: Vec<(&str, String)> = Vec::new();
    for (key, if_missing, error) in tries {
        let Some(text) = error.map(|error| explain(&error, &if_missing)) else { continue };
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

/// What to do about a spidev node that is not there.
fn no_spi(device: &Path) -> String {
    let name = device.file_name().unwrap_or_default().to_string_lossy();
    let numbers = name.strip_prefix("spidev").and_then(|numbers| numbers.split_once('.'));
    let numbers = numbers.and_then(|(bus, select)| bus.parse().ok().zip(select.parse::<u8>().ok()));
    let line = match numbers {
        Some((bus @ 1..=u8::MAX, select)) => {
            format!("dtoverlay=spi{bus}-{}cs", u16::from(select) + 1)
        }
        _ => "dtparam=spi=on".to_owned(),
    };
    format!(
        "enable the SPI controller and its spidev node (`{line}` in a Raspberry Pi's config.txt), or \
         correct the path"
    )
}

fn explain(error: &Error, if_missing: &str) -> String {
    if let Error::LineBusy { line, consumer } = error
        && consumer.starts_with("spi")
    {
        return format!(
            "GPIO line {line} is in use by {consumer:?}, as a chip select; choose another pin, or \
             give that SPI controller fewer chip selects, or switch it off"
        );
    }
    let Error::Io { action: "open", path, source } = error else { return error.to_string() };
    match source.kind() {
        ErrorKind::NotFound => format!("{} does not exist; {if_missing}", path.display()),
        ErrorKind::PermissionDenied => {
            format!("permission to open {} is denied; {NO_PERMISSION}", path.display())
        }
        _ => error.to_string(),
    }
}
