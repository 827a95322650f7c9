//! Finds faulty lines of the pixel bus in samples that were captured for something else.
//!
//! Read-outs carry no checksum, but a converter's codes have a structure that a faulty line breaks:
//! every bit takes both values, and noise moves a code to a near one more often than to a far one.

use std::collections::HashSet;

use crate::afe::{BusFormat, Lane};
use crate::pipeline::Layout;

/// So many successive lines are enough to judge by.
pub const LINES: usize = 16;
/// About so many blocks of two pixels by two lines are judged, of all taps together.
const MOST_BLOCKS: usize = 8192;
/// A bit that had so many independent chances to change, and never did, is stuck.
const CHANCES: usize = 48;
/// Two codes lie across a carry if both are within this many of it, and within a quarter of its bit.
const NEAR_CARRY: u32 = 512;
/// Uncrossing two lines must lower the noise by so many standard errors, over so many blocks.
const CLEARLY: (f64, usize) = (6.0, 48);
/// In a scene that moves, a pixel shows its noise where it is above the first of these codes, and
/// changes by less than the second.
const PLAIN: (u16, u16) = (0x4000, 0x800);
/// An open line makes jumps of its bit's weight so many times as common as those of half that.
const JUMPY: usize = 8;

/// What is wrong with the pixel bus. Lines count from its lowest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "each message says what its variant and fields mean")]
pub enum LineFault {
    #[error("data line D{0} is stuck low")]
    StuckLow(usize),
    #[error("data line D{0} is stuck high")]
    StuckHigh(usize),
    #[error("data lines D{0} and D{1} always read the same, as if shorted")]
    Shorted(usize, usize),
    #[error("data lines D{0} and D{1} read as if swapped")]
    Swapped(usize, usize),
    #[error("data line D{0} reads at random, as if open")]
    Open(usize),
}

/// What the active pixels saw.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    /// Nothing: the light was off.
    Dark,
    /// The strip, which is the same on every line.
    Strip,
    /// Anything.
    Scene,
}

/// Two neighbouring pixels on one line, and the same two on the next.
type Block = [u16; 4];

/// The bus word within a sample, and the line, that carry each bit. Unused bits have none.
type Carriers = [Option<(usize, usize)>; 16];

/// The samples of all lanes whose bits take the same lines.
#[derive(Default)]
struct Samples {
    carriers: Carriers,
    /// Every different code.
    codes: Vec<u16>,
    /// For each bit, how many samples differ only in it from the lowest or the highest code.
    clipped_but_for: [usize; 16],
    /// Blocks that had no light.
    dark: Vec<Block>,
    /// Every different block in which only noise and the light's unrest change a pixel.
    still: Vec<Block>,
}

/// Fails if these successive `lines` show a faulty data line.
pub fn check(layout: &Layout, lines: &[Vec<u8>], subject: Subject) -> Result<(), LineFault> {
    let groups = gather(layout, lines, subject);
    let width = layout.bus.word_bits;
    let pairs = || (0..width).flat_map(|high| (0..high).map(move |low| (low, high)));
    // Each kind of fault would pass for those after it.
    let fault = ((0..width).find_map(|line| stuck(&groups, line)))
        .or_else(|| pairs().find_map(|pair| shorted(&groups, pair)))
        .or_else(|| groups.iter().find_map(Samples::open_line))
        .or_else(|| {
            let gains = pairs().map(|pair| (gain_of_uncrossing(&groups, pair), pair));
            let best = gains.filter_map(|(gain, pair)| Some((gain?, pair)));
            let (_, (low, high)) = best.max_by(|a, b| a.0.total_cmp(&b.0))?;
            Some(LineFault::Swapped(low, high))
        });
    fault.map_or(Ok(()), Err)
}

fn gather(layout: &Layout, lines: &[Vec<u8>], subject: Subject) -> Vec<Samples> {
    let all = layout.taps.len() * lines.len() * layout.active.len() / 2;
    let step = 2 * all.div_ceil(MOST_BLOCKS).max(1);
    let mut groups: Vec<Samples> = Vec::new();
    for tap in &layout.taps {
        let lane = &layout.bus.lanes[tap.lane];
        let carriers = carriers(&layout.bus, lane);
        let index = groups.iter().position(|it| it.carriers == carriers).unwrap_or_else(|| {
            groups.push(Samples { carriers, ..Samples::default() });
            groups.len() - 1
        });
        let group = &mut groups[index];
        for pair in lines.windows(2) {
            let block = |period: usize| {
                [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(line, pixel)| {
                    layout.bus.sample(layout.readout(&pair[line], tap), lane, period + pixel)
                })
            };
            for (periods, step, subject) in
                [(&layout.masked, 2, Subject::Dark), (&layout.active, step, subject)]
            {
                let starts = (periods.start..periods.end.saturating_sub(1)).step_by(step);
                starts.take(MOST_BLOCKS / LINES).for_each(|start| group.add(block(start), subject));
            }
        }
    }
    for Samples { codes, still, .. } in &mut groups {
        // What repeats exactly is no further evidence.
        codes.sort_unstable();
        codes.dedup();
        still.sort_unstable();
        still.dedup();
    }
    groups
}

fn carriers(bus: &BusFormat, lane: &Lane) -> Carriers {
    let word = |position: usize| (bus.latency + position) * 4 / bus.word_bits;
    let first = lane.nibbles.iter().map(|&position| word(position)).min().unwrap_or(0);
    std::array::from_fn(|bit| {
        let &position = lane.nibbles.get(3 - bit / 4).filter(|_| bit + lane.bits as usize >= 16)?;
        Some((word(position) - first, bus.first_line(position) + bit % 4))
    })
}

impl Samples {
    fn add(&mut self, block: Block, subject: Subject) {
        self.codes.extend(block);
        let rests = block.into_iter().flat_map(|code| [code, !code]);
        for rest in rests.filter(|rest| rest.is_power_of_two()) {
            self.clipped_but_for[rest.ilog2() as usize] += 1;
        }
        let is_plain = |pixel: usize| {
            block[pixel] > PLAIN.0 && block[pixel].abs_diff(block[pixel + 2]) < PLAIN.1
        };
        if subject == Subject::Dark {
            self.dark.push(block);
        }
        if subject != Subject::Scene || is_plain(0) && is_plain(1) {
            self.still.push(block);
        }
    }

    /// The bits that `line` carries, each with its word.
    fn bits_on(&self, line: usize) -> impl Iterator<Item = (usize, usize)> {
        let carried = self.carriers.iter().enumerate();
        carried.filter_map(move |(bit, it)| it.filter(|it| it.1 == line).map(|it| (bit, it.0)))
    }

    /// The pairs of bits that two lines carry at the same time.
    fn bits_on_both(&self, (low, high): (usize, usize)) -> Vec<(usize, usize)> {
        let partner = |word| self.bits_on(high).find(|it| it.1 == word);
        self.bits_on(low).filter_map(|(bit, word)| Some((bit, partner(word)?.0))).collect()
    }

    /// Whether `bit` would surely have changed by itself: the codes cover many of its cycles, or
    /// clip in all other bits, or noise has often carried into it, and the code has jumped instead.
    fn is_due(&self, bit: usize) -> bool {
        let cycle = |code: u16| u32::from(code) >> (bit + 1);
        if self.codes.chunk_by(|&a, &b| cycle(a) == cycle(b)).count() >= CHANCES
            || self.clipped_but_for[bit].min(self.codes.len()) >= CHANCES
        {
            return true;
        }
        let weight = 1_u32 << bit;
        let near = NEAR_CARRY.min(weight.div_ceil(4));
        let is_missed_carry = |&(a, b): &(u16, u16)| {
            let rests = [a, b].map(|code| u32::from(code) % weight);
            u32::from(a.abs_diff(b)) > weight / 2
                && rests[0].min(rests[1]) < near
                && rests[0].max(rests[1]) >= weight - near
        };
        let changes = self.still.iter().flat_map(|it| [(it[0], it[2]), (it[1], it[3])]);
        changes.filter(is_missed_carry).collect::<HashSet<_>>().len() >= CHANCES
    }

    /// Black's noise makes small jumps more often than large ones, unless one bit is random.
    fn open_line(&self) -> Option<LineFault> {
        // Lower bits are too near the converter's own step.
        let lowest = self.carriers.iter().position(Option::is_some)? + 3;
        let jumps: Vec<_> = self.dark.iter().map(|block| noise(*block).abs()).collect();
        let count = |about: i32, within: i32| {
            jumps.iter().filter(|jump| (about - within..about + within).contains(jump)).count()
        };
        let bit = (lowest..16).find(|bit| {
            let weight = 1 << bit;
            let whole = count(weight, weight / 4);
            jumps.len() >= CHANCES
                && whole > jumps.len() / 4
                && whole > JUMPY * count(weight / 2, weight / 4)
        })?;
        Some(LineFault::Open(self.carriers[bit]?.1))
    }
}

/// How differently the two pixels change. Their own levels and the light's unrest cancel.
fn noise(block: Block) -> i32 {
    let [a, b, c, d] = block.map(i32::from);
    (a - c) - (b - d)
}

fn stuck(groups: &[Samples], line: usize) -> Option<LineFault> {
    let bits = || groups.iter().flat_map(|it| it.bits_on(line).map(move |(bit, _)| (it, bit)));
    let mut levels = bits().flat_map(|(it, bit)| it.codes.iter().map(move |code| code >> bit & 1));
    let first = levels.next()?;
    (levels.all(|level| level == first) && bits().any(|(group, bit)| group.is_due(bit)))
        .then_some(if first == 0 { LineFault::StuckLow(line) } else { LineFault::StuckHigh(line) })
}

fn shorted(groups: &[Samples], lines: (usize, usize)) -> Option<LineFault> {
    let bits: Vec<_> = (groups.iter())
        .flat_map(|group| group.bits_on_both(lines).into_iter().map(move |bits| (group, bits)))
        .collect();
    let are_alike = bits
        .iter()
        .all(|(group, (a, b))| group.codes.iter().all(|code| (code >> a ^ code >> b) & 1 == 0));
    (are_alike && bits.iter().any(|(group, (a, b))| group.is_due(*a.min(b))))
        .then_some(LineFault::Shorted(lines.0, lines.1))
}

/// By how much uncrossing two lines lowers the power of the noise, if it clearly does.
///
/// On a sound bus it cannot: no reordering of codes narrows a distribution that has one peak.
fn gain_of_uncrossing(groups: &[Samples], lines: (usize, usize)) -> Option<f64> {
    let (mut count, mut sum, mut squares) = (0, 0.0, 0.0);
    for group in groups {
        let bits = group.bits_on_both(lines);
        let Some(&(a, b)) = bits.first() else { continue };
        let (lower, apart) =
            (bits.iter().fold(0_u16, |all, it| all | 1 << it.0.min(it.1)), a.abs_diff(b));
        let uncross = |code: u16| {
            let unlike = (code ^ code >> apart) & lower;
            code ^ unlike ^ unlike << apart
        };
        for &block in &group.still {
            let [crossed, straight] = [block, block.map(uncross)].map(|it| f64::from(noise(it)));
            let gain = crossed * crossed - straight * straight;
            (count, sum, squares) = (count + 1, sum + gain, squares + gain * gain);
        }
    }
    (count >= CLEARLY.1 && sum > CLEARLY.0 * f64::sqrt(squares)).then_some(sum)
}
