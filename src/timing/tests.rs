//! Waveforms against the sensors' timing charts, with times measured from the edges themselves.

use super::clock::{ADC, RESET_LEVEL, RESET_SAMPLE, VIDEO, VIDEO_SAMPLE};
use super::*;
use crate::board::{Board, Sensor, clocking};
use crate::units::{Hertz, Nanoseconds};

const SH: Line = Line::Sensor(clocking::Line::Start);
const PHI: Line = Line::Sensor(clocking::Line::Clock);
const RS: Line = Line::Sensor(clocking::Line::Reset);
const CP: Line = Line::Sensor(clocking::Line::Clamp);
const ICG: Line = Line::Sensor(clocking::Line::Gate);

fn sensor(name: &str) -> Sensor {
    Board::load("sim-ht82v36", &[&format!("sensor={name}")]).unwrap().sensor
}

/// A chip that takes both samples, and then converts in one cycle.
fn chip() -> Clocking {
    let levels = [RESET_LEVEL | RESET_SAMPLE, RESET_LEVEL, VIDEO | VIDEO_SAMPLE, VIDEO, ADC];
    let steps = levels.map(Step::Set).into_iter().chain([Step::Read, Step::Set(0)]);
    let after_clock = Limit::at_least("", Line::Adc.falls(), Line::ResetSample.rises(), 0.0);
    Clocking::of(steps.collect()).within([after_clock])
}

fn waveform(name: &str) -> Waveform {
    Waveform::new(&chip(), &sensor(name), 10)
}

/// The times at which something happens in a read-out.
fn times(table: &Timetable, moment: Moment) -> Vec<f64> {
    let events = table.unrolled(table.periods).into_iter();
    events.filter(|event| event.1 == moment).map(|event| event.0.0).collect()
}

#[test]
fn the_tcd1708d_is_clocked_as_its_chart_shows() {
    let waveform = waveform("tcd1708d");
    let paced = [1e5, 1e6, 1e7].map(|rate| waveform.at_rate(Hertz(rate)));
    let called = [5.0, 100.0, 1200.0].map(|call| waveform.by_calls(Nanoseconds(call), |_| true));
    for table in paced.iter().chain(&called) {
        let at = |moment| times(table, moment);
        let (rise, fall) = (at(SH.rises())[0], at(SH.falls())[0]);
        assert!((1000.0..=5000.0).contains(&(fall - rise)), "{table}");
        assert!(table.idle == PHI.bit() && table.rest.0 >= 200.0);
        assert!(at(PHI.falls())[0] - fall >= 200.0 && at(RS.rises())[0] - fall >= 200.0);
        let order = [
            PHI.falls(),
            RS.rises(),
            RS.falls(),
            CP.falls(),
            Line::ResetSample.falls(),
            PHI.rises(),
            Line::VideoSample.falls(),
        ];
        let in_turn: Vec<_> = (0..10).flat_map(|pixel| order.map(|edge| at(edge)[pixel])).collect();
        assert!(in_turn.is_sorted_by(|a, b| a < b), "{table}");
        for pixel in in_turn.chunks(order.len()) {
            assert!(pixel[2] - pixel[1] > 9.99 && pixel[3] - pixel[2] > 9.99, "{table}");
            assert!(pixel[6] - pixel[5] > 19.99, "{table}");
        }
        assert_eq!((at(PHI.falls()).len(), table.broken().count()), (10, 0));
    }
}

#[test]
fn the_tcd1304_keeps_its_beat_through_the_gate() {
    for rate in [2e5, 5e5, 1e6] {
        let table = waveform("tcd1304").at_rate(Hertz(rate));
        let at = |moment| times(&table, moment);
        let rises = at(PHI.rises());
        let cycle = 1e9 / rate / 4.0;
        assert!(rises.windows(2).all(|pair| (pair[1] - pair[0] - cycle).abs() < 0.01), "{table}");
        let [opens, up, down, closes] =
            [ICG.falls(), SH.rises(), SH.falls(), ICG.rises()].map(|edge| at(edge)[0]);
        assert!((99.99..=1000.0).contains(&(up - opens)), "{table}");
        assert!(down - up >= 1000.0 && closes - down >= 1000.0, "{table}");
        // ICG rises well within a high half of the master clock.
        let since_rise = (closes - rises[0]) % cycle;
        assert!(since_rise > cycle / 8.0 && since_rise < cycle * 3.0 / 8.0, "{table}");
        // Each sample falls in the third of its pixel's four cycles.
        for (pixel, sample) in at(Line::VideoSample.falls()).into_iter().enumerate() {
            let cycles = rises.iter().filter(|&&rise| closes < rise && rise <= sample).count();
            assert_eq!(cycles, 4 * pixel + 2, "{table}");
        }
    }
}

#[test]
fn a_start_pulse_holds_the_clocks_that_its_sensor_needs() {
    for (name, within, in_all) in [("m118-232c3", 2, 10), ("pi227", 1, 11)] {
        let waveform = waveform(name);
        for table in [waveform.at_rate(Hertz(1e6)), waveform.by_calls(Nanoseconds(100.0), |_| true)]
        {
            let (up, down) = (times(&table, SH.rises())[0], times(&table, SH.falls())[0]);
            for edges in [times(&table, PHI.rises()), times(&table, PHI.falls())] {
                assert_eq!(edges.iter().filter(|&&at| up < at && at < down).count(), within);
                assert_eq!(edges.len(), in_all, "{table}");
            }
        }
    }
}

#[test]
fn a_limit_that_a_path_cannot_keep_is_named() {
    let broken = |table: Timetable| {
        table.broken().map(|verdict| verdict.limit.name.clone()).collect::<Vec<_>>()
    };
    let slow = waveform("tcd1304").by_calls(Nanoseconds(1200.0), |_| true);
    assert_eq!(broken(slow), ["master clock", "t2", "`sensor.min-pixel-rate`"]);
    assert_eq!(broken(waveform("tcd1708d").by_calls(Nanoseconds(6000.0), |_| true)), ["t3"]);
    assert_eq!(broken(waveform("pi227").at_rate(Hertz(1e5))), ["`sensor.min-pixel-rate`"]);
}

#[test]
fn a_line_that_is_held_moves_once() {
    let chip = Clocking { on_black: clock::CLAMP, ..chip() };
    let sensor = Sensor { dummy: 2, black: 3, ..sensor("pi227") };
    let table = Waveform::new(&chip, &sensor, 10).at_rate(Hertz(1e6));
    let edges = [Line::Clamp.rises(), Line::Clamp.falls()].map(|edge| times(&table, edge));
    assert_eq!(edges, [[2000.0], [5000.0]]);
}
