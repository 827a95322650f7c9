//! Statistics that a few wild values do not upset.

/// The standard deviation of a normal distribution, over its median absolute deviation.
const DEVIATION_PER_MAD: f64 = 1.4826;

/// The value that `share` of `values` lie below; 0 if there are none.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((last as f64 * share).round() as usize, f64::total_cmp).1
}

/// The middle one of `values`.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// The mean of `values`; 0 if there are none.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0), |(sum, count), x| (sum + x, count + 1));
    sum / f64::from(count.max(1))
}

/// The greatest of `values`.
pub fn max(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

/// The least of `values`.
pub fn min(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

/// The standard deviation that most of these `errors` point to.
pub fn deviation(errors: impl IntoIterator<Item = f64>) -> f64 {
    DEVIATION_PER_MAD * median(errors.into_iter().map(f64::abs))
}

/// How many neighbours share one median in the [`trend`] of so many values.
pub fn trend_block(values: usize) -> usize {
    (values / 16).clamp(8, 256)
}

/// The slow part of `values`: the medians of blocks of them, joined by straight lines.
pub fn trend(values: &[f64]) -> Vec<f64> {
    let blocks = (values.len() / trend_block(values.len())).max(1);
    let edge = |block: usize| block * values.len() / blocks;
    let medians: Vec<_> =
        (0..blocks).map(|block| median(values[edge(block)..edge(block + 1)].to_vec())).collect();
    let at = |index: usize| {
        let place = (index as f64 + 0.5) * blocks as f64 / values.len() as f64 - 0.5;
        let left = (place as usize).min(blocks.saturating_sub(2));
        let right = medians.get(left + 1).unwrap_or(&medians[left]);
        medians[left] + (right - medians[left]) * (place - left as f64)
    };
    (0..values.len()).map(at).collect()
}

/// A straight line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Line {
    pub slope: f64,
    pub intercept: f64,
}

impl Line {
    /// The line through `points` with the least squared error.
    pub fn fit(points: &[(f64, f64)]) -> Self {
        let (x0, y0) = (mean(points.iter().map(|p| p.0)), mean(points.iter().map(|p| p.1)));
        let spread = mean(points.iter().map(|(x, _)| (x - x0).powi(2)));
        let covariance = mean(points.iter().map(|(x, y)| (x - x0) * (y - y0)));
        let slope = if spread > 0.0 { covariance / spread } else { 0.0 };
        Self { slope, intercept: y0 - slope * x0 }
    }

    /// Its height at `x`.
    pub fn at(self, x: f64) -> f64 {
        self.intercept + self.slope * x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trend_follows_a_ramp_to_its_ends_and_ignores_a_notch() {
        let ramp = |index: usize| 1000.0 + index as f64;
        let mut values: Vec<_> = (0..1008).map(ramp).collect();
        values[505..510].fill(0.0);
        for (index, level) in trend(&values).into_iter().enumerate() {
            assert!((level - ramp(index)).abs() < 1e-6, "{index}: {level}");
        }
    }

    #[test]
    fn a_fit_gives_the_textbook_line() {
        let line = Line::fit(&[(1.0, 6.0), (2.0, 5.0), (3.0, 7.0), (4.0, 10.0)]);
        assert!((line.slope - 1.4).abs() < 1e-12 && (line.intercept - 3.5).abs() < 1e-12);
    }
}
