//! Raw lines in, image rows out. Nothing here does I/O.
//!
//! Each colour is a plane, which keeps its last few lines, decoded and in page order, with the
//! sensor's `response` made straight. A row of the page is made as soon as every plane has passed it:
//!
//! 1. `plane` averages the lines that cover the row, which also aligns colour rows and stagger.
//! 2. `flat_field` takes out dark level, the lines' own `light` and pixel response, and fills in
//!    defects.
//! 3. `columns` averages across the row.
//! 4. `mix` applies the colour matrix, or takes luminance.
//! 5. `pack` applies the `tone` curve and writes the row's bytes.
//!
//! Steps 1 to 4 are linear and clip only after the last average. All are integer arithmetic, so
//! every processor gives the same pixels.

mod area;
mod black;
mod columns;
mod decode;
mod flat_field;
mod layout;
mod light;
mod limits;
mod mix;
mod pack;
mod plane;
mod response;
mod row;
mod shading;
mod sweep;
#[cfg(test)]
pub(crate) mod tests;
mod tone;

use afescan_client::{ColorMode, PageInfo, Settings, Side};
use fearless_simd::Level;

pub use layout::{Color, Layout, LayoutError, PlaneId, Tap, TapId};
pub use light::Gains;
pub use limits::{SettingsError, capabilities, check_settings};
pub use shading::{Shading, TapShading};
pub use sweep::{Sweep, span};

use crate::board::Board;
use crate::timing::Track;
use columns::Columns;
use flat_field::{FlatField, Scale};
use light::LineGains;
use mix::Mix;
use pack::Packer;
use plane::Plane;
use response::Response;
use row::Row;

/// The most memory that the delayed lines of one side may take.
const MAX_HELD_BYTES: usize = 192 << 20;

/// Why a page cannot be made.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// A setting is out of range.
    #[error(transparent)]
    Settings(#[from] SettingsError),
    /// The lines do not carry the side that was asked for.
    #[error("the captured lines do not carry that side of the sheet")]
    NoSuchSide,
    /// The shading was measured on another sensor, or in another chip mode.
    #[error("the calibration does not fit output {} of the sensor; calibrate again", .0.output)]
    ForeignShading(TapId),
    /// The sensor's rows are too long and too far apart.
    #[error(
        "aligning the sensor's rows would take {} MiB, and the limit is {} MiB; scan a narrower area",
        .0 >> 20, MAX_HELD_BYTES >> 20
    )]
    TooLarge(usize),
}

/// Makes one page from the lines of a [`Sweep`], or of any other [`Track`].
pub struct Pipeline {
    info: PageInfo,
    level: Level,
    line_bytes: usize,
    planes: Vec<Plane>,
    response: Option<Response>,
    flat_fields: Vec<FlatField>,
    line_gains: Vec<LineGains>,
    columns: Columns,
    mix: Option<Mix>,
    packer: Packer,
    lines_seen: u64,
    rows_made: u32,
    /// One plane's row at the optical pitch, before and after shading.
    scratch: [Row; 2],
    /// Each plane's row at the page's pitch.
    resampled: Vec<Row>,
}

impl Pipeline {
    /// A pipeline for one `side` of `layout`. Without `shading`, it gives the converter's levels.
    pub fn new(
        board: &Board,
        layout: &Layout,
        shading: Option<&Shading>,
        settings: &Settings,
        side: Side,
    ) -> Result<Self, Error> {
        Self::at_level(Level::new(), board, layout, shading, settings, side)
    }

    /// As [`Self::new`], with the vector instructions of `level` instead of the best at hand.
    pub fn at_level(
        level: Level,
        board: &Board,
        layout: &Layout,
        shading: Option<&Shading>,
        settings: &Settings,
        side: Side,
    ) -> Result<Self, Error> {
        check_settings(settings, &capabilities(board, layout.has_color()))?;
        let track = Sweep::new(board, layout, settings).track();
        Self::along(&track, level, board, layout, shading, settings, side)
    }

    /// As [`Self::at_level`], for the lines of `track`.
    pub fn along(
        track: &Track,
        level: Level,
        board: &Board,
        layout: &Layout,
        shading: Option<&Shading>,
        settings: &Settings,
        side: Side,
    ) -> Result<Self, Error> {
        check_settings(settings, &capabilities(board, layout.has_color()))?;
        let info = settings.page_info(side);
        let shading = shading.filter(|_| !settings.raw);
        let colors = layout.colors(side);
        if colors.is_empty() {
            return Err(Error::NoSuchSide);
        }

        let columns = Columns::new(board, settings);
        let planes: Vec<_> = (colors.iter())
            .map(|&color| {
                let rows =
                    sweep::rows(track, &board.sensor, layout, settings, PlaneId { side, color });
                (layout.taps_in(side, color), rows)
            })
            .collect();
        let line_gains = (colors.iter().zip(&planes))
            .map(|(&color, plane)| LineGains::new(PlaneId { side, color }, plane.1))
            .collect();
        let planes = Plane::for_page(level, layout, planes, columns.source())?;

        let matrix = board.sensor.color_matrix.filter(|_| shading.is_some());
        let is_mixed = colors.len() > 1 && (matrix.is_some() || info.mode != ColorMode::Color);
        let needs_headroom = shading.is_some() && (is_mixed || !columns.is_one_to_one());
        let scale = if needs_headroom { Scale::HEADROOM } else { Scale::FULL };
        let on_strip = Scale { stretch: scale.stretch / board.motion.strip_share(), ..scale };
        let flawed = shading.filter(|shading| !shading.is_linear());
        let corrected = flawed.map(|shading| response::corrected(shading, layout.phases));
        let flat_fields = (corrected.as_ref().or(shading).iter())
            .flat_map(|shading| colors.iter().map(move |&color| (shading, color)))
            .map(|(shading, color)| {
                let taps = layout.taps_in(side, color);
                FlatField::new(level, layout, &taps, shading, columns.source(), on_strip)
            })
            .collect::<Result<_, _>>()?;

        let response = flawed.map(|shading| {
            let taps = colors.iter().map(|&color| layout.taps_in(side, color));
            Response::new(level, layout, &taps.collect::<Vec<_>>(), shading, columns.source())
        });

        let source_width = columns.source().len();
        Ok(Self {
            level,
            line_bytes: layout.line_bytes(),
            planes,
            response,
            flat_fields,
            line_gains,
            mix: (is_mixed || needs_headroom).then(|| Mix::new(&colors, matrix, &info, scale)),
            packer: Packer::new(settings, &info),
            lines_seen: 0,
            rows_made: 0,
            scratch: [Row::new(source_width), Row::new(source_width)],
            resampled: colors.iter().map(|_| Row::new(source_width)).collect(),
            columns,
            info,
        })
    }

    /// The size and format of the page.
    pub fn info(&self) -> &PageInfo {
        &self.info
    }

    /// Takes the next raw line, and appends the rows that it completes to `rows`.
    ///
    /// After [`Track::lines`] lines the page is whole. A `line` that is not of the layout's length
    /// is ignored, which leaves the page short.
    pub fn push(&mut self, line: &[u8], rows: &mut Vec<u8>) {
        self.push_with(line, None, rows);
    }

    /// The same, for a line whose light may need `gains`.
    pub fn push_with(&mut self, line: &[u8], gains: Option<&Gains>, rows: &mut Vec<u8>) {
        if line.len() != self.line_bytes || self.rows_made == self.info.height {
            return;
        }
        for plane in &mut self.planes {
            plane.store(self.lines_seen, line);
        }
        if let Some(response) = &mut self.response {
            response.apply(self.lines_seen, line, &mut self.planes);
        }
        for flat_field in &mut self.flat_fields {
            flat_field.track_black(line);
        }
        if let Some(gains) = gains {
            self.line_gains.iter_mut().for_each(|plane| plane.store(self.lines_seen, gains));
        }
        self.lines_seen += 1;
        while self.rows_made < self.info.height
            && self.has_lines_for(self.rows_made, self.lines_seen)
        {
            self.make_row(rows);
            self.rows_made += 1;
        }
    }

    /// How many rows the first `lines` of the sweep complete.
    pub fn rows_from(&self, lines: u64) -> u32 {
        (0..self.info.height).take_while(|&row| self.has_lines_for(row, lines)).count() as u32
    }

    fn has_lines_for(&self, row: u32, lines: u64) -> bool {
        self.planes.iter().all(|plane| plane.lines_needed(row) <= lines)
    }

    fn make_row(&mut self, rows: &mut Vec<u8>) {
        let [averaged, shaded] = &mut self.scratch;
        for (index, (plane, out)) in self.planes.iter_mut().zip(&mut self.resampled).enumerate() {
            let mut row = plane.average(self.rows_made, averaged);
            let light = self.line_gains[index].of_row(self.rows_made);
            let is_last_step = self.columns.is_one_to_one();
            match self.flat_fields.get_mut(index) {
                Some(flat_field) if is_last_step => flat_field.apply(row, light, out),
                None if is_last_step => out.copy_from(row),
                flat_field => {
                    if let Some(flat_field) = flat_field {
                        flat_field.apply(row, light, shaded);
                        row = shaded;
                    }
                    self.columns.resample(self.level, row, out);
                }
            }
        }
        let span = self.columns.result();
        let planes = [0, 1, 2].map(|index| {
            &self.resampled[index.min(self.resampled.len() - 1)].samples()[span.clone()]
        });
        let planes = match &mut self.mix {
            Some(mix) => mix.apply(self.level, planes),
            None => planes,
        };
        self.packer.append(self.level, planes, rows);
    }
}
