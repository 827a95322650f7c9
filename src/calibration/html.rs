//! Tables and plots, for a terminal or for a web page that needs no other file.

use std::fmt::{self, Write};
use std::ops::Range;

use plotters::prelude::{
    ChartBuilder, Circle, Color, IntoDrawingArea, LineSeries, RGBColor, SVGBackend,
};

use super::stats;

const STYLE: &str = "\
body{font:15px/1.5 system-ui,sans-serif;color:#222;background:#fff;max-width:60em;margin:2em auto;padding:0 1em}\
table{border-collapse:collapse;margin:1em 0}\
th,td{padding:.25em .8em;text-align:right;border-bottom:1px solid #ddd}\
th:first-child,td:first-child{text-align:left}\
figure{margin:1em 0}svg{max-width:100%;height:auto}figcaption span{margin-right:1.2em;white-space:nowrap}\
.warning{background:#fff4d6;border-left:4px solid #e0a100;padding:.4em .8em}";
const PLOT_SIZE: (u32, u32) = (900, 300);

/// Text that stays text in HTML.
struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", u32::from(character)),
            _ => f.write_char(character),
        })
    }
}

/// Rows of text, of which the first is the heading.
pub struct Table(Vec<Vec<String>>);

impl Table {
    pub fn new<const N: usize>(
        heading: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) -> Self {
        Self([heading.map(str::to_owned)].into_iter().chain(rows).map(Vec::from).collect())
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| self.0.iter().map(|row| row[column].chars().count()).max();
        self.0.iter().try_for_each(|row| {
            row.iter().enumerate().try_for_each(|(column, cell)| {
                let width = width(column).unwrap_or_default();
                if column == 0 { write!(f, "{cell:width$}") } else { write!(f, "  {cell:>width$}") }
            })?;
            writeln!(f)
        })
    }
}

/// One line of a plot.
pub struct Series {
    /// Its name in the legend. A colour in the name is its colour.
    pub name: String,
    pub points: Vec<(f64, f64)>,
    /// Whether the points are single measurements, to be marked.
    pub is_marked: bool,
}

impl Series {
    fn color(&self) -> RGBColor {
        let is_second = self.name.contains('2');
        // An LED's colour comes after the channel's name, and says more.
        let shades = [
            ("red", [RGBColor(200, 40, 40), RGBColor(235, 130, 90)]),
            ("green", [RGBColor(30, 140, 60), RGBColor(130, 190, 80)]),
            ("blue", [RGBColor(40, 90, 200), RGBColor(90, 175, 225)]),
        ];
        let named =
            shades.iter().filter_map(|(name, shades)| Some((self.name.rfind(name)?, shades)));
        named
            .max_by_key(|(at, _)| *at)
            .map_or(RGBColor(90, 90, 90), |(_, shades)| shades[usize::from(is_second)])
    }
}

/// A web page in the making.
pub struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let title = Escaped(title);
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width\">\
             <title>{title}</title><style>{STYLE}</style></head>\n<body><h1>{title}</h1>\n"
        ))
    }

    pub fn section(&mut self, heading: &str, text: &str) {
        self.0 += &format!("<h2>{}</h2>\n<p>{}</p>\n", Escaped(heading), Escaped(text));
    }

    pub fn warning(&mut self, text: &str) {
        self.0 += &format!("<p class=\"warning\">{}</p>\n", Escaped(text));
    }

    pub fn table(&mut self, table: &Table) {
        self.0 += "<table>\n";
        for (index, row) in table.0.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            let cells = row.iter().map(|cell| format!("<{tag}>{}</{tag}>", Escaped(cell)));
            self.0 += &format!("<tr>{}</tr>\n", cells.collect::<String>());
        }
        self.0 += "</table>\n";
    }

    /// Adds a plot with these names on its x and y axes.
    pub fn plot(&mut self, axes: [&str; 2], series: &[Series]) {
        let svg = match draw(axes, series) {
            Ok(svg) => svg,
            Err(error) => return self.warning(&format!("cannot draw the plot: {error}")),
        };
        let mut keys: Vec<_> = (series.iter())
            .map(|series| {
                let (RGBColor(red, green, blue), name) = (series.color(), Escaped(&series.name));
                format!("<span style=\"color:rgb({red},{green},{blue})\">&#9632; {name}</span> ")
            })
            .collect();
        keys.dedup();
        self.0 += &format!("<figure>{svg}<figcaption>{}</figcaption></figure>\n", keys.concat());
    }

    pub fn finish(self) -> String {
        self.0 + "</body></html>\n"
    }
}

fn draw(
    [x_name, y_name]: [&str; 2],
    series: &[Series],
) -> Result<String, Box<dyn std::error::Error>> {
    let points = || series.iter().flat_map(|series| &series.points);
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, PLOT_SIZE).into_drawing_area();
        let mut chart = ChartBuilder::on(&area)
            .margin(10)
            .x_label_area_size(45)
            .y_label_area_size(70)
            .build_cartesian_2d(
                span(points().map(|p| p.0), 0.01),
                span(points().map(|p| p.1), 0.08),
            )?;
        (chart.configure_mesh().max_light_lines(0).bold_line_style(RGBColor(230, 230, 230)))
            .label_style(("sans-serif", 15))
            .x_desc(x_name)
            .y_desc(y_name)
            .draw()?;
        for series in series {
            let (points, color) = (series.points.iter().copied(), series.color());
            chart.draw_series(LineSeries::new(points.clone(), color))?;
            let marks = points.filter(|_| series.is_marked);
            chart.draw_series(marks.map(|point| Circle::new(point, 2, color.filled())))?;
        }
        area.present()?;
    }
    Ok(svg)
}

/// An axis that holds `values`, with a `margin` at each end.
fn span(values: impl Iterator<Item = f64> + Clone, margin: f64) -> Range<f64> {
    let (min, max) = (stats::min(values.clone()), stats::max(values));
    if !(max - min).is_finite() {
        return 0.0..1.0;
    }
    let margin = (max - min).max(0.001) * margin;
    min - margin..max + margin
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text() {
        let name = "<script>&\"";
        let mut page = Page::new(name);
        page.section(name, name);
        page.warning(name);
        page.table(&Table::new([name], [[name.to_owned()]]));
        page.plot(["x", "y"], &[Series { name: name.to_owned(), points: vec![], is_marked: true }]);
        let html = page.finish();
        assert!(!html.contains("<script"), "{html}");
        assert_eq!(html.matches("&#60;script&#62;&#38;&#34;").count(), 8);
    }
}
