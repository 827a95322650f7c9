//! The positions that the stage takes during an exposure, and the light that falls at each.

use super::light::Colors;

/// The most positions that are kept apart. Beyond that, the older ones are merged in pairs.
const MOST_STAYS: usize = 256;

/// A position of the stage, in lines, and how much of each colour fell there.
#[derive(Debug, Clone, Copy)]
pub struct Stay {
    pub position: f64,
    pub light: Colors,
}

impl Stay {
    /// One stay with the light of both, at the centre of that light.
    fn merged(self, other: Self) -> Self {
        let [own, others] = [self, other].map(|stay| f64::from(stay.light.iter().sum::<f32>()));
        Self {
            position: self.position + (other.position - self.position) * others / (own + others),
            light: [0, 1, 2].map(|color| self.light[color] + other.light[color]),
        }
    }
}

#[derive(Default)]
pub struct Trail {
    /// Those at which any light fell, the oldest first.
    stays: Vec<Stay>,
    /// The sum of their doses.
    counted: Colors,
}

impl Trail {
    /// The stage leaves `position`, when the exposure has had this `dose` in all.
    pub fn leave(&mut self, position: f64, dose: Colors) {
        let light = [0, 1, 2].map(|color| (dose[color] - self.counted[color]).max(0.0));
        if light == [0.0; 3] {
            return;
        }
        self.counted = [0, 1, 2].map(|color| dose[color].max(self.counted[color]));
        if self.stays.len() == MOST_STAYS {
            let pairs = self.stays[..MOST_STAYS / 2].chunks_exact(2);
            let merged: Vec<_> = pairs.map(|pair| pair[0].merged(pair[1])).collect();
            self.stays.splice(..MOST_STAYS / 2, merged);
        }
        self.stays.push(Stay { position, light });
    }

    /// The stage has begun to count from another place, which adds `lines` to every position.
    pub fn shift(&mut self, lines: f64) {
        self.stays.iter_mut().for_each(|stay| stay.position += lines);
    }

    /// Ends an exposure of this `dose` at `position`. Gives each stay's share of each colour.
    pub fn end(&mut self, position: f64, dose: Colors) -> Vec<Stay> {
        self.leave(position, dose);
        let Self { mut stays, counted } = std::mem::take(self);
        for Stay { light, .. } in &mut stays {
            *light = [0, 1, 2].map(|color| light[color] / counted[color].max(f32::MIN_POSITIVE));
        }
        // A colour that did not shine may still have charge left from before.
        stays.push(Stay { position, light: counted.map(|sum| f32::from(u8::from(sum == 0.0))) });
        stays
    }
}
