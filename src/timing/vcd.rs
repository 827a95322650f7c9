//! A read-out as a value change dump (IEEE 1364, section 18), for PulseView or GTKWave.

use std::fmt::{self, Write};

use super::{Line, Moment, Timetable};

/// The identifier of the wire that changes with each word that is read.
const READ: char = 'z';

impl Timetable {
    /// The whole read-out, in nanoseconds from when the lines must be idle.
    pub fn to_vcd(&self) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = self.write_vcd(&mut text);
        text
    }

    fn write_vcd(&self, out: &mut String) -> fmt::Result {
        let id = |line: Line| char::from(b'a' + line.number() as u8);
        writeln!(out, "$timescale 1 ns $end\n$scope module afescan $end")?;
        for line in self.lines() {
            writeln!(out, "$var wire 1 {} {} $end", id(line), line.to_string().replace('-', "_"))?;
        }
        writeln!(out, "$var wire 1 {READ} read $end\n$upscope $end\n$enddefinitions $end\n#0")?;
        for line in self.lines() {
            writeln!(out, "{}{}", u8::from(self.idle & line.bit() != 0), id(line))?;
        }
        writeln!(out, "0{READ}")?;

        let events = self.unrolled(self.periods);
        let zero = events.first().map_or(0.0, |(at, _)| at.0) - self.rest.0.max(self.period.0);
        let (mut now, mut read) = (0.0, false);
        for (at, event) in events {
            let at = (at.0 - zero).round();
            if std::mem::replace(&mut now, at) != at {
                writeln!(out, "#{at}")?;
            }
            if let Moment::Edge(line, high) = event {
                writeln!(out, "{}{}", u8::from(high), id(line))?;
            } else {
                read = !read;
                writeln!(out, "{}{READ}", u8::from(read))?;
            }
        }
        writeln!(out, "#{}", now + self.period.0.ceil())
    }
}
