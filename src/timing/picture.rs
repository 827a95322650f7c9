//! A timing diagram in SVG: the gate, one pixel period enlarged, and the limits.

use std::fmt::{self, Write};
use std::ops::Range;

use super::{Moment, Timetable};

/// Sizes, in SVG's units.
const WIDTH: f64 = 1100.0;
const LABELS: f64 = 130.0;
const PLOT: f64 = WIDTH - LABELS - 40.0;
const ROW: f64 = 42.0;
const SWING: f64 = 18.0;
const TEXT_ROW: f64 = 18.0;
/// The room that the time of one edge takes.
const STAMP: f64 = 34.0;

impl Timetable {
    /// The diagram, under a `title`.
    pub fn to_svg(&self, title: &str) -> String {
        let mut picture = Picture { table: self, body: String::new(), y: 12.0 };
        // Writing to a string cannot fail.
        let _ = picture.draw(title);
        let Picture { body, y: height, .. } = picture;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
             font-family=\"sans-serif\" font-size=\"13\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
        )
    }
}

struct Picture<'a> {
    table: &'a Timetable,
    body: String,
    /// How far down it has come.
    y: f64,
}

impl Picture<'_> {
    fn draw(&mut self, title: &str) -> fmt::Result {
        let (table, period) = (self.table, self.table.period.0);
        self.heading(&format!("{title}: the gate and the first pixels, in ns"))?;
        let start = table.gate.first().map_or(0.0, |first| first.at.0);
        let lead = table.rest.0.max(period / 4.0);
        self.chart(start - lead..2.0 * period, 0)?;

        // A period with none of the edges that come only once.
        let plain = table.periods as i64 / 2;
        self.heading(&format!("One of the {} pixel periods of {period:.1} ns", table.periods))?;
        self.chart(-period / 8.0..period * 9.0 / 8.0, plain)?;

        self.heading("Limits")?;
        for verdict in &table.limits {
            self.y += TEXT_ROW;
            let (word, color) = if verdict.kept { ("kept", "black") } else { ("BROKEN", "#c00") };
            self.text(10.0, self.y, &format!("fill=\"{color}\""), word)?;
            self.text(80.0, self.y, &format!("fill=\"{color}\""), &verdict.to_string())?;
        }
        self.y += TEXT_ROW;
        Ok(())
    }

    /// Draws every line through a `span` of time, which counts from the beginning of period `zero`.
    fn chart(&mut self, span: Range<f64>, zero: i64) -> fmt::Result {
        let (table, period) = (self.table, self.table.period.0);
        let x = |time: f64| LABELS + PLOT * (time - span.start) / (span.end - span.start);
        let mut events = table.unrolled(zero as usize + 4);
        events.iter_mut().for_each(|(at, _)| at.0 -= zero as f64 * period);
        let top = self.y + TEXT_ROW;
        let bottom = top + ROW * (table.lines().count() + 1) as f64;

        for whole in [0.0, period] {
            self.rule(x(whole), top..bottom, "stroke=\"#bbb\"")?;
            for sample in table.samples.iter().filter(|it| span.contains(&(whole + it.at.0))) {
                let at = x(whole + sample.at.0);
                self.rule(at, top..bottom, "stroke=\"#c60\" stroke-dasharray=\"4 3\"")?;
                if whole == 0.0 {
                    let style = "fill=\"#c60\" font-size=\"11\" text-anchor=\"middle\"";
                    self.text(at, top - 3.0, style, &sample.event.to_string())?;
                }
            }
        }
        self.y = top;
        for line in table.lines().map(Some).chain([None]) {
            self.y += ROW;
            let low = self.y - 4.0;
            let name = line.map_or("read".to_owned(), |line| line.to_string());
            self.text(10.0, low - 4.0, "", &name)?;
            let own = || events.iter().filter(|(_, event)| event.line() == line);
            let before = own().take_while(|(at, _)| at.0 < span.start);
            let levels = before.fold(table.idle, |levels, (_, event)| event.apply(levels));
            let y = |high: bool| if high { low - SWING } else { low };
            let mut path =
                format!("M{LABELS} {}", y(line.is_some_and(|it| levels & it.bit() != 0)));
            let mut stamped = f64::NEG_INFINITY;
            for &(at, event) in own().filter(|(at, _)| span.contains(&at.0)) {
                match event {
                    Moment::Edge(_, high) => write!(path, "H{:.1}V{}", x(at.0), y(high))?,
                    _ => write!(path, "H{:.1}v-{SWING}v{SWING}", x(at.0))?,
                }
                if x(at.0) - stamped >= STAMP {
                    stamped = x(at.0);
                    let style = "fill=\"#555\" font-size=\"10\" text-anchor=\"middle\"";
                    self.text(
                        stamped,
                        low - SWING - 4.0,
                        style,
                        &format!("{}", at.0.round() + 0.0),
                    )?;
                }
            }
            let end = LABELS + PLOT;
            let style = "fill=\"none\" stroke=\"#036\" stroke-width=\"1.5\"";
            writeln!(self.body, "<path d=\"{path}H{end}\" {style}/>")?;
        }
        Ok(())
    }

    fn heading(&mut self, words: &str) -> fmt::Result {
        self.y += 1.5 * TEXT_ROW;
        self.text(10.0, self.y, "font-weight=\"bold\"", words)
    }

    fn rule(&mut self, x: f64, Range { start, end }: Range<f64>, style: &str) -> fmt::Result {
        writeln!(self.body, "<path d=\"M{x:.1} {start}V{end}\" {style}/>")
    }

    fn text(&mut self, x: f64, y: f64, style: &str, words: &str) -> fmt::Result {
        let words = words.replace('&', "&amp;").replace('<', "&lt;").replace(char::is_control, " ");
        writeln!(self.body, "<text x=\"{x:.1}\" y=\"{y}\" {style}>{words}</text>")
    }
}
