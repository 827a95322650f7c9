//! The command line.

use std::path::PathBuf;
use std::str::FromStr;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueHint};
use serde_json::Value;

use crate::common::{BusArguments, Generated};
use crate::pages::Kind;
use crate::setting_flags::SettingFlags;

/// The id of [`Target::set`].
const SET: &str = "set";

/// Scan with a Holtek analog front end, and set it up
///
/// By default this talks to afescand on the system bus. With --board it drives the board itself,
/// and needs no bus and no daemon. To try it with no hardware:
///
/// afescan --board sim-ht82v24 scan -o page.png
#[derive(Debug, Parser)]
#[command(name = "afescan", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    #[command(flatten, next_help_heading = "Global options")]
    pub target: Target,

    /// Print results, and errors, as JSON
    #[arg(long, global = true)]
    pub json: bool,
}

impl Arguments {
    /// Of a global option, clap keeps only the values after the command, if there are any. So the
    /// one that may be repeated is given to each command as its own.
    pub fn definition() -> clap::Command {
        let program = Self::command();
        let set: Vec<_> =
            program.get_arguments().filter(|it| it.get_id() == SET).cloned().collect();
        program.mut_subcommands(|command| command.args(&set))
    }

    /// Those of this process. It exits if they are wrong, or ask for help.
    pub fn read() -> Self {
        let words = crate::setting_flags::join_units(std::env::args_os());
        let matches = Self::definition().get_matches_from(words);
        let mut arguments = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        let later = matches.subcommand().and_then(|(_, after)| after.get_many::<String>(SET));
        arguments.target.set.extend(later.into_iter().flatten().cloned());
        arguments
    }
}

/// Which scanner is meant, and how it is reached.
#[derive(Debug, Args)]
pub struct Target {
    /// Drive this board file or built-in board, instead of talking to afescand
    #[arg(long, global = true, value_name = "NAME|FILE", conflicts_with_all = ["session", "address"])]
    pub board: Option<String>,

    /// Override one key of the board; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,

    /// Keep the board's calibration and settings here [default: ~/.local/state/afescan]
    #[arg(long, global = true, value_name = "DIR")]
    pub state_dir: Option<PathBuf>,

    #[command(flatten)]
    pub bus: BusArguments,

    /// The scanner to use, if the daemon has several
    #[arg(long, global = true, value_name = "NAME")]
    pub scanner: Option<String>,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    #[command(flatten)]
    Scanner(Box<ScannerCommand>),

    /// Judge a board file, and print it with every default filled in
    Check {
        /// A board file or a built-in board
        #[arg(value_hint = ValueHint::FilePath)]
        file: String,

        /// Draw the clocks of a read-out: a picture as .svg, or every edge as .vcd
        #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
        timing: Vec<PathBuf>,
    },

    /// Run a recording through the pipeline again
    Replay {
        /// A file from `scan --record`
        #[arg(value_name = "FILE")]
        recording: PathBuf,

        #[command(flatten)]
        output: Output,
    },

    /// Write the manual pages or the shell completions into a folder
    #[command(hide = true)]
    Generate { what: Generated, folder: PathBuf },
}

/// The commands that need a scanner.
#[derive(Debug, Subcommand)]
pub enum ScannerCommand {
    /// Scan to a file
    ///
    /// Unless configured otherwise, a scan takes the whole area in colour, 8 bits, 300 dpi and sRGB.
    Scan(Scan),

    /// List the scanners
    List,

    /// Show a scanner's state, limits, settings and levels
    Info,

    /// Show or change the settings of later scans, and the chip's mode
    Configure(Configure),

    /// Show or set a channel's gain, in V/V
    Gain(KnobArguments),

    /// Show or set a channel's offset, in millivolts
    Offset(KnobArguments),

    /// Calibrate now, or manage the stored calibration
    Calibrate(Calibrate),

    /// Measure the chip against its datasheet
    Characterize {
        /// Also write a page with plots
        #[arg(long, value_name = "FILE.html")]
        report: Option<PathBuf>,
    },

    /// Check a board's devices and wiring, and say what to fix
    Doctor,

    /// Cancel a calibration or other job whose caller has gone
    Cancel,

    /// Read all registers, read one, or write one; through the daemon, for root alone
    Registers {
        /// A register's name or address
        #[arg(value_name = "ADDRESS")]
        register: Option<String>,

        /// What to write; 0x and 0b are understood
        #[arg(value_parser = whole_number)]
        value: Option<u16>,
    },
}

/// Where pages go.
#[derive(Debug, Args)]
pub struct Output {
    /// The image file, or - for standard output; %d or %03d in it numbers pages from 1
    #[arg(short, long, value_name = "FILE|-")]
    pub output: PathBuf,

    /// png, tiff, jpeg or pnm; or ppm, pgm or pbm, which choose the mode too [default: by the file's
    /// extension; pnm if it has none]
    #[arg(long, value_parser = Kind::from_str)]
    pub format: Option<Kind>,
}

#[derive(Debug, Args)]
pub struct Scan {
    #[command(flatten)]
    pub output: Output,

    /// Also save the bus bytes, board, settings and calibration, for `afescan replay`
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,

    #[command(flatten, next_help_heading = "Settings")]
    pub flags: SettingFlags,
}

#[derive(Debug, Args)]
pub struct Configure {
    /// A setting by its key, such as raw=false; width=default takes a stored one back
    #[arg(value_name = "KEY=VALUE", value_parser = assignment)]
    pub settings: Vec<(String, Value)>,

    /// Change one setting of the chip's mode; may be repeated. `afescan info` lists them
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    pub chip: Vec<(String, Value)>,

    /// Forget the stored settings and the stored mode of the chip, before any other change
    #[arg(long)]
    pub reset: bool,

    #[command(flatten, next_help_heading = "Settings")]
    pub flags: SettingFlags,
}

#[derive(Debug, Args)]
pub struct KnobArguments {
    /// A channel, or all
    #[arg(default_value = "all")]
    pub channel: String,

    /// A manual value, such as 2.5, 6dB or -40mV; or auto, to hand it back to calibration
    #[arg(value_name = "VALUE|auto", allow_hyphen_values = true)]
    pub value: Option<String>,

    /// A manual value, as its register code; 0x and 0b are understood
    #[arg(long, value_name = "N", value_parser = whole_number, conflicts_with = "value")]
    pub code: Option<u16>,
}

#[derive(Debug, Args)]
pub struct Calibrate {
    /// Also write a page with plots
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,

    /// Report on the calibration at hand, instead of making one
    #[arg(long, group = "instead")]
    pub show: bool,

    /// Save the calibration, after making one if there is no valid one
    #[arg(long, value_name = "FILE|-", group = "instead")]
    pub export: Option<PathBuf>,

    /// Load a saved calibration, instead of making one
    #[arg(long, value_name = "FILE|-", group = "instead")]
    pub import: Option<PathBuf>,

    /// Forget the calibration
    #[arg(long, group = "instead", conflicts_with = "report")]
    pub clear: bool,
}

/// A number in decimal, or after `0x` or `0b`.
pub fn whole_number(text: &str) -> Result<u16, std::num::ParseIntError> {
    match text.to_ascii_lowercase().split_at_checked(2) {
        Some(("0x", digits)) => u16::from_str_radix(digits, 16),
        Some(("0b", digits)) => u16::from_str_radix(digits, 2),
        _ => text.parse(),
    }
}

/// A key, and a number, flag, list or bare word.
fn assignment(text: &str) -> Result<(String, Value), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE")?;
    let value = serde_json::from_str(value).unwrap_or_else(|_| value.trim().into());
    Ok((key.trim().to_owned(), value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_definitions_are_consistent() {
        Arguments::definition().debug_assert();
    }

    /// clap would take the two for one argument.
    #[test]
    fn no_command_has_an_argument_with_the_id_of_a_global_one() {
        let program = Arguments::command();
        for command in program.get_subcommands() {
            for id in command.get_arguments().map(clap::Arg::get_id) {
                assert!(program.get_arguments().all(|it| it.get_id() != id), "{command}: {id}");
            }
        }
    }

    #[test]
    fn codes_may_be_written_as_in_a_datasheet() {
        assert_eq!(["26", "0x1A", "0b11010"].map(whole_number), [Ok(26), Ok(26), Ok(26)]);
        assert!(whole_number("0x10000").is_err());
    }
}
