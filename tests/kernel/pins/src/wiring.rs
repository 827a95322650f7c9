//! Which of the guest's GPIO lines goes to which of the simulator's pins.

use afescan::board::{Board, ControlKind};
use afescan::transport::{Line, Pin};

use crate::{Error, Result};

/// The lines of the guest's chip.
const LINES: usize = 32;
/// The first four, on which `devices.dts` puts the kernel's spi-gpio driver.
const SPI_LINES: [&str; 4] = ["SCLK", "MOSI", "MISO", "CS"];

/// The simulator's pin on each line of the chip, if one is connected.
pub type Wiring = [Option<Line>; LINES];

/// Rewires the board's control port to [`SPI_LINES`], so that the simulator sees each edge that
/// the kernel makes, and gives every pin a line: the one that it asks for, else the next free one.
pub fn connect(board: &mut Board) -> Result<Wiring> {
    let mut wiring = Wiring::default();
    let control = &mut board.control;
    if control.kind == ControlKind::Spi {
        let [clock, data, data_in, select] = SPI_LINES.map(Pin::named);
        let select = control.load.is_none().then_some(select);
        for (line, pin) in
            wiring.iter_mut().zip([&clock, &data, &data_in].into_iter().chain(&select))
        {
            *line = Some(pin.line.clone());
        }
        control.kind = ControlKind::Gpio;
        (control.clock, control.data, control.data_in) = (Some(clock), Some(data), Some(data_in));
        control.load = control.load.take().or(select);
    }

    let mut lines: Vec<_> = board.pins().into_iter().map(|(_, pin)| &pin.line).collect();
    lines.retain(|&line| !wiring.iter().flatten().any(|wired| wired == line));
    lines.sort_by_key(|line| matches!(line, Line::Named(_)));
    for line in lines {
        let mut free = (SPI_LINES.len()..LINES).filter(|&offset| wiring[offset].is_none());
        let offset = match line {
            Line::Named(_) => free.next(),
            Line::Offset { offset, .. } => free.find(|&free| free == *offset as usize),
        };
        wiring[offset.ok_or_else(|| Error::NoRoom(line.clone()))?] = Some(line.clone());
    }
    Ok(wiring)
}

/// The name under which the guest sees a line. The SPI lines have none, as every chip has them.
pub fn name(line: Option<&Line>) -> &str {
    match line {
        Some(Line::Named(name)) if !SPI_LINES.contains(&name.as_str()) => name,
        _ => "",
    }
}
