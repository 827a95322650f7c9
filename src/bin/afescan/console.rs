//! Results and errors, as text or as JSON.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use afescan_client::{Error, ErrorKind};
use serde::Serialize;
use serde_json::{Value, json};

use crate::failure::{Failure, Result};

/// Where and how a command speaks.
#[derive(Debug, Clone, Copy)]
pub struct Console {
    json: bool,
    /// Standard output carries a file, so results go to standard error.
    stdout_is_taken: bool,
}

impl Console {
    pub fn new(json: bool, stdout_is_taken: bool) -> Self {
        Self { json, stdout_is_taken }
    }

    /// Prints a command's one result, in the form that was asked for.
    pub fn show(self, data: &impl Serialize, text: impl Display) -> Result {
        let text = if self.json { format!("{:#}", json!(data)) } else { printable(text) };
        let mut out: Box<dyn Write> =
            if self.stdout_is_taken { Box::new(io::stderr()) } else { Box::new(io::stdout()) };
        let text = text.trim_end();
        let name = if self.stdout_is_taken { "standard error" } else { "standard output" };
        match if text.is_empty() { Ok(()) } else { writeln!(out, "{text}") } {
            // Whoever reads, such as `head`, has seen enough.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => written.map_err(Failure::writing(Path::new(name))),
        }
    }

    pub fn warn(self, warning: impl Display) {
        complain(format_args!("warning: {warning}"));
    }

    pub fn fail(self, failure: &Failure) {
        let name = failure.kind().map(ErrorKind::name);
        match name {
            Some(name) => complain(format_args!("{name}: {failure}")),
            None => complain(failure),
        }
        if let Failure::Daemon(Error::NoBus(_) | Error::NoDaemon(_)) = failure {
            complain("start afescand, or drive a board without it: afescan --board NAME|FILE ...");
        }
        if self.json && !matches!(failure, Failure::Unhealthy) {
            let error = json!({ "error": { "name": name, "message": failure.to_string() } });
            self.show(&error, "").unwrap_or_else(complain);
        }
    }
}

fn complain(message: impl Display) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(io::stderr(), "afescan: {}", printable(message));
}

/// Text that quotes files and names, with nothing left in it that a terminal would obey.
fn printable(text: impl Display) -> String {
    text.to_string().replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

/// Rows as lines, with their columns lined up.
pub fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0) + 2);
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}"));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// A value as a person would type it.
pub fn plain(value: &Value) -> String {
    match value {
        Value::String(word) => word.clone(),
        Value::Number(number) if number.is_f64() => decimal(number.as_f64().unwrap_or_default()),
        Value::Array(items) => list(items.iter().map(plain)),
        other => other.to_string(),
    }
}

/// A number to four places at most.
pub fn decimal(number: f64) -> String {
    // Adding zero turns a negative zero into a plain one.
    ((number * 1e4).round() / 1e4 + 0.0).to_string()
}

/// Items with commas between them. A long list loses its middle.
pub fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    const LONGEST: usize = 16;
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    match items.as_slice() {
        [] => "none".to_owned(),
        [first, second, .., last] if items.len() > LONGEST => {
            format!("{first}, {second} ... {last}")
        }
        _ => items.join(", "),
    }
}
