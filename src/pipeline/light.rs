//! Making up for light that differs from line to line.

use std::collections::VecDeque;

use afescan_client::Side;

use super::area::{Axis, HALF, WEIGHT_BITS};
use super::{Color, PlaneId};

/// Bits after the point in a gain.
const GAIN_BITS: u32 = 14;
const UNITY: u16 = 1 << GAIN_BITS;
/// The greatest gain, which keeps its product with a sample within 32 bits.
const MAX_GAIN: u16 = i16::MAX as u16;

/// What the light on each plane of one line must be multiplied by, to be that of the shading.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Gains([u16; 6]);

impl Default for Gains {
    fn default() -> Self {
        Self([UNITY; 6])
    }
}

impl Gains {
    /// The length of [`Self::to_bytes`].
    pub const BYTES: usize = 12;

    /// Sets the `gain` of one `plane`, as far as it lies between a half and two.
    pub fn set(&mut self, plane: PlaneId, gain: f64) {
        let code = (gain * f64::from(UNITY)).round() as u16;
        self.0[Self::index(plane)] = code.clamp(UNITY / 2, MAX_GAIN);
    }

    /// Red, green and blue of the front and then of the back, each in two bytes, low one first.
    pub fn to_bytes(self) -> [u8; Self::BYTES] {
        bytemuck::cast(self.0)
    }

    /// The reverse of [`Self::to_bytes`].
    pub fn from_bytes(bytes: [u8; Self::BYTES]) -> Self {
        Self(bytemuck::cast::<_, [u16; 6]>(bytes).map(|gain| gain.min(MAX_GAIN)))
    }

    fn index(PlaneId { side, color }: PlaneId) -> usize {
        3 * usize::from(side == Side::Back) + color.unwrap_or(Color::Green) as usize
    }
}

/// The gains of those lines of one plane that rows are still to be made from.
pub(super) struct LineGains {
    plane: PlaneId,
    /// The page's rows among the lines, for even and for odd columns.
    rows: [Axis; 2],
    /// The gains from line `first` on.
    gains: VecDeque<u16>,
    first: u64,
}

impl LineGains {
    pub fn new(plane: PlaneId, rows: [Axis; 2]) -> Self {
        Self { plane, rows, gains: VecDeque::new(), first: 0 }
    }

    /// Takes the `gains` of the line with this `number`.
    pub fn store(&mut self, number: u64, gains: &Gains) {
        if self.first + self.gains.len() as u64 != number {
            self.gains.clear();
            self.first = number;
        }
        self.gains.push_back(gains.0[Gains::index(self.plane)]);
    }

    /// The gains of the even and the odd columns of the next `row`, unless both are 1.
    pub fn of_row(&mut self, row: u32) -> Option<[u16; 2]> {
        self.gains.front()?;
        let oldest = self.rows[0].span(row).start.min(self.rows[1].span(row).start);
        while self.first < oldest && self.gains.pop_front().is_some() {
            self.first += 1;
        }
        let gain = |line: u64| self.gains.get(line.checked_sub(self.first)? as usize).copied();
        let mean = |rows: &Axis| {
            let term = |(line, weight)| weight * u32::from(gain(line).unwrap_or(UNITY));
            ((rows.weights(row).map(term).sum::<u32>() + HALF) >> WEIGHT_BITS) as u16
        };
        Some(self.rows.each_ref().map(mean)).filter(|gains| *gains != [UNITY; 2])
    }
}

/// Multiplies what light has added to `dark` in `raw`, by the `gains` of even and odd columns.
#[inline(always)]
pub(super) fn relight(raw: &[u16], dark: &[u16], gains: [u16; 2], out: &mut [u16]) {
    let pairs = raw.as_chunks::<2>().0.iter().zip(dark.as_chunks::<2>().0);
    for (out, (raw, dark)) in out.as_chunks_mut::<2>().0.iter_mut().zip(pairs) {
        *out = [0, 1].map(|parity| {
            let dark = i32::from(dark[parity]);
            let light = (i32::from(raw[parity]) - dark) * i32::from(gains[parity]);
            (dark + ((light + i32::from(UNITY / 2)) >> GAIN_BITS)).clamp(0, 0xFFFF) as u16
        });
    }
}
