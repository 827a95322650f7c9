//! Puts a simulated scanner behind a QEMU guest's GPIO chip and serial port.
//!
//! It reads the same board file as the daemon in the guest. When the guest has gone, it fails if
//! the simulator saw a breach of protocol, or anything was left on.

mod bench;
mod bridge;
mod virtio;
mod wiring;

use std::path::Path;
use std::process::ExitCode;
use std::{env, io};

use afescan::board::{self, Board};
use afescan::{sim, transport};

use crate::bench::Bench;

const USAGE: &str = "usage: pins BOARD GPIO-SOCKET SERIAL-SOCKET [KEY=VALUE]...";

type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("{USAGE}")]
    Usage,
    #[error(transparent)]
    Board(#[from] board::Error),
    #[error(transparent)]
    Simulator(#[from] sim::Error),
    #[error(transparent)]
    Transport(#[from] transport::Error),
    #[error("the serial port's socket failed: {0}")]
    Serial(#[from] io::Error),
    #[error("the GPIO chip's socket failed: {0}")]
    Vhost(vhost_user_backend::Error),
    #[error("line {0} is taken, or beyond the chip's last")]
    NoRoom(transport::Line),
    #[error("{}", .0.join("\n"))]
    Findings(Vec<String>),
}

fn run(arguments: &[String]) -> Result<()> {
    let [board, gpio_socket, serial_socket, overrides @ ..] = arguments else {
        return Err(Error::Usage);
    };
    let overrides: Vec<_> = overrides.iter().map(String::as_str).collect();
    let bench = Bench::new(Board::load(board, &overrides)?, Path::new(serial_socket))?;
    let findings = virtio::serve(bench, Path::new(gpio_socket))?;
    if findings.is_empty() { Ok(()) } else { Err(Error::Findings(findings)) }
}

fn main() -> ExitCode {
    match run(&env::args().skip(1).collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
