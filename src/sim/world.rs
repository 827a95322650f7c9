//! The parts of a simulated board, and what each pin does to them.

use super::Error;
use super::bridge::{Bridge, Damage, Event, Flash};
use super::chips::{Chip, ClockPin, SerialPin, Specimen};
use super::clock::{Clock, Nanoseconds, nanoseconds};
use super::light::{Colors, Light};
use super::mechanics::{Contact, Mechanics};
use super::mishaps::{Lasting, Mishaps, is_due};
use super::motor::{Motor, Step};
use super::noise::Noise;
use super::photodiodes::Exposure;
use super::rehearsal::rehearse;
use super::sensor::{Gated, Sensor};
use super::stage::{self, Stage, Switch};
use super::strip::Strip;
use super::trace::Trace;
use super::trail::Trail;
use super::view::Scene;
use super::violations::Violations;
use super::wiring::{BusLines, Wire};
use crate::board::{Board, CaptureKind, Faults, LightKind, Sim};
use crate::units::{Hertz, Millimetres};

/// How far the motor turns in vain when the carriage stalls.
const STALL: Millimetres = Millimetres(2.0);
/// The daylight that an open cover lets in, as a share of white.
const STRAY_LIGHT: f32 = 0.2;

pub struct World {
    pub board: Board,
    sim: Sim,
    pub clock: Clock,
    pub chip: Chip,
    pub light: Light,
    pub mechanics: Mechanics,
    /// One for each [`Switch`], then the cover's and the button's.
    contacts: [Contact; 6],
    pub motor: Motor,
    pub stage: Box<dyn Stage>,
    pub bridge: Bridge,
    pub mishaps: Mishaps,
    /// Faults that wait for their `begin-at`.
    pending: Option<Faults>,
    pub violations: Violations,
    sensor: Sensor,
    strip: Strip,
    trail: Trail,
    /// The light of a bridge's present exposure, so far.
    flashed: Colors,
    bus_lines: BusLines,
    /// The chip's bus pin that the host's lowest data line is wired to.
    lowest_bus_pin: u32,
    /// The level of each [`SerialPin`].
    serial: [bool; 3],
    trace: Option<Trace>,
    pub readouts: u64,
    /// The read-outs of the present run, which the host clocks itself.
    run_readouts: usize,
    /// Whether the sensor holds a read-out of which no pixel has been sampled yet.
    is_fresh: bool,
    /// How often the capture device has vanished. Handles from before then are dead.
    pub vanishings: u32,
}

impl World {
    pub fn new(board: &Board, sim: &Sim) -> Result<Self, Error> {
        let specimen = Specimen {
            seed: sim.seed,
            flaws: sim.flaws.any(),
            wire: sim.wire.clone(),
            reference: board.chip.reference.unwrap_or(board.sensor.rest_level).0 as f32 / 1e3,
            clock_idles: board.capture.active_bridge().is_some(),
            firmware: board.chip.mode.clone(),
            period_bytes: None,
            clamp_level: (board.capture.gpio.as_ref())
                .filter(|gpio| board.capture.kind == CaptureKind::Gpio && gpio.clamp.is_some())
                .map(|_| false),
        };
        let (key, model) =
            sim.chip.as_ref().map_or(("chip.model", &board.chip.model), |chip| ("sim.chip", chip));
        let chip = Chip::new(model, specimen).map_err(|unknown| Error::setting(key, unknown))?;
        let trace = sim.trace.as_ref().map(|path| {
            Trace::create(path).map_err(|source| Error::Trace { path: path.clone(), source })
        });
        let data_lines = board.capture.gpio.as_ref().map_or(0, |gpio| gpio.data.len() as u32);
        let none = Faults::default();
        let mechanics = Mechanics::new(board, sim);
        let mut world = Self {
            clock: Clock::new(sim.realtime),
            light: Light::new(board, sim),
            mechanics,
            contacts: Default::default(),
            motor: Motor::new(board, mechanics),
            stage: stage::build(board, sim),
            bridge: Bridge::new(board, sim),
            violations: Violations::default(),
            sensor: Sensor::new(board, sim, &chip)?,
            strip: Strip::new(board, sim, &none),
            trail: Trail::default(),
            flashed: Colors::default(),
            bus_lines: BusLines::new(&none, Noise::new(sim.seed, "bus")),
            // Four lines to a bus of eight carry its nibble output.
            lowest_bus_pin: if (data_lines, chip.bus_pins()) == (4, 8) { 4 } else { 0 },
            serial: [false, false, chip.load_idles_high()],
            trace: trace.transpose()?,
            readouts: 0,
            run_readouts: 0,
            is_fresh: false,
            vanishings: 0,
            pending: None,
            mishaps: Mishaps::new(none, Noise::new(sim.seed, "faults")),
            board: board.clone(),
            sim: sim.clone(),
            chip,
        };
        world.set_serial(SerialPin::Clock, false);
        world.flush_trace();
        Ok(world)
    }

    pub fn set_faults(&mut self, faults: Faults) {
        self.pending = faults.begin_at.is_some().then(|| faults.clone());
        self.take_on(if self.pending.is_some() { Faults::default() } else { faults });
        self.litter();
    }

    /// Begins the faults that wait, if the sensor has reached their line. An exposure is about to end.
    fn begin_pending(&mut self) {
        let stage = &self.stage;
        let has_come =
            |it: &mut Faults| stage.is_on_document() && is_due(&mut it.begin_at, stage.position());
        if let Some(faults) = self.pending.take_if(has_come) {
            self.take_on(faults);
        }
    }

    fn take_on(&mut self, faults: Faults) {
        let (board, sim) = (&self.board, &self.sim);
        let noise = |purpose| Noise::new(sim.seed.wrapping_add(self.readouts), purpose);
        self.sensor.set_faults(sim, &faults, noise("photons"));
        self.strip = Strip::new(board, sim, &faults);
        self.bus_lines = BusLines::new(&faults, noise("bus"));
        self.stage.set_faults(&faults);
        self.mishaps = Mishaps::new(faults, noise("faults"));
        self.follow_mishaps();
    }

    /// The host changes the level of a wire.
    #[inline]
    pub fn drive(&mut self, wire: Wire, high: bool) {
        match wire {
            Wire::Clock(pin) => {
                if self.is_fresh && matches!(pin, ClockPin::VideoSample | ClockPin::ResetSample) {
                    self.begin_gpio_readout();
                }
                let (now, Self { chip, sensor, light, violations, .. }) = (self.clock.now, self);
                chip.set_clock(pin, high, now, || sensor.sample(now, light.is_on(), violations));
            }
            Wire::Sensor(pin) => {
                if let Some(gated) =
                    self.sensor.set(pin, high, self.clock.now, &mut self.violations)
                {
                    self.end_gpio_exposure(gated);
                }
            }
            _ => self.drive_slow(wire, high),
        }
    }

    fn drive_slow(&mut self, wire: Wire, high: bool) {
        self.follow_move();
        let now = self.clock.now;
        match wire {
            Wire::Serial(pin) => self.set_serial(pin, high),
            Wire::Run => {
                self.run_bridge();
                self.chip.expect_period_bytes(self.bridge.settings().period_bytes);
                self.bridge.set_running(high, now, &mut self.violations);
                (self.trail, self.flashed) = Default::default();
                if high {
                    self.rehearse();
                    self.stage.begin_run();
                } else {
                    self.litter();
                }
            }
            Wire::Trigger if high && self.bridge.accepts_trigger(now, &mut self.violations) => {
                self.bridge_readout(now);
            }
            Wire::Light(pin) => {
                self.light.set_pin(pin, high, now);
                self.sensor.set_lit(self.light.is_on(), now);
            }
            Wire::Step => {
                let step = self.motor.pulse(high, now, &mut self.violations);
                self.move_stage(step);
            }
            Wire::Direction => self.motor.set_direction(high, now),
            Wire::Enable => self.motor.set_enabled(high, now),
            Wire::Coil(coil) => self.motor.set_coil(coil, high),
            Wire::Pick => self.stage.set_pick(high),
            _ => {}
        }
    }

    /// Ends a call that has changed the level of any wire but the clocks.
    pub fn settle(&mut self, has_coils: bool) {
        if has_coils {
            let step = self.motor.follow_coils(self.clock.now, &mut self.violations);
            self.move_stage(step);
        }
        self.flush_trace();
        let is_at_rest = !self.light.is_on() && !self.motor.is_on() && self.run_readouts == 0;
        if is_at_rest {
            self.mishaps.lasting = Lasting::default();
            self.follow_mishaps();
        }
    }

    /// The host, which clocks the sensor itself, ends a run of lines: it parks the clocks where they are.
    pub fn end_gpio_run(&mut self) {
        self.run_readouts = 0;
        self.stage.begin_run();
        self.settle(false);
    }

    /// The host's data lines, lowest first.
    #[inline]
    pub fn bus(&mut self) -> u16 {
        self.chip.time_read(self.clock.now);
        self.bus_lines.carry(self.chip.bus() >> self.lowest_bus_pin)
    }

    /// The host reads the level of a wire.
    pub fn sense(&mut self, wire: Wire) -> bool {
        self.follow_move();
        match wire {
            Wire::SerialOut => self.serial_in(),
            Wire::Bus(line) => self.bus() >> line & 1 == 1,
            Wire::Overrun => self.bridge.has_overrun(),
            Wire::Ready => {
                self.run_bridge();
                self.bridge.arrived(self.clock.now).len() >= self.bridge.frame_bytes().max(1)
            }
            Wire::Switch(switch) => self.read_switch(switch),
            Wire::Cover => self.contact(4, self.mishaps.is_cover_open()),
            Wire::Button => {
                let is_pressed = self.mishaps.read_button();
                self.contact(5, is_pressed)
            }
            _ => false,
        }
    }

    /// An SPI controller clocks `bytes` through the control port, in mode 0.
    pub fn control_transfer(&mut self, bytes: &mut [u8], rate: Hertz) {
        let selects = self.board.control.load.is_none();
        let half_period = nanoseconds(rate.period()).div_ceil(2);
        let edge = |world: &mut Self, pin, high| {
            world.clock.pass(half_period);
            world.set_serial(pin, high);
        };
        self.chip.expect_serial_rate(rate);
        if selects {
            edge(self, SerialPin::Load, false);
        }
        for byte in bytes {
            for _ in 0..8 {
                self.set_serial(SerialPin::Data, *byte & 0x80 != 0);
                edge(self, SerialPin::Clock, true);
                *byte = *byte << 1 | u8::from(self.serial_in());
                edge(self, SerialPin::Clock, false);
            }
        }
        if selects {
            edge(self, SerialPin::Load, true);
        }
        self.flush_trace();
    }

    /// Tries a bridge's new waveform on twins of the chip and the sensor, and notes what it breaks.
    fn rehearse(&mut self) {
        if let Some(score) = &self.bridge.settings().score {
            self.sensor.check_interlude(score.interlude, &mut self.violations);
        }
        self.bridge.check_windows(self.sensor.has_transfer_gate(), &mut self.violations);
        if let Some(travel) = self.bridge.settings().travel {
            self.motor.check_ramp(travel.ramp, &mut self.violations);
        }
        let Some(edges) = self.bridge.take_new_edges() else { return };
        // The sensor has been built from these keys before.
        let breaches = rehearse(&self.board, &self.sim, &self.chip, edges).unwrap_or_default();
        breaches.iter().for_each(|breach| self.violations.record(breach));
    }

    /// Lets the bridge catch up with the clock.
    pub fn run_bridge(&mut self) {
        self.bridge.attend(self.clock.now, &mut self.violations);
        self.follow_move();
        while let Some(start) = self.bridge.next_start(self.clock.now, self.clock.is_paced()) {
            self.clock.now = self.clock.now.max(start);
            self.bridge_readout(start);
        }
    }

    /// Plays what is due of a bridge's move.
    fn follow_move(&mut self) {
        while let Some((time, event, flashes)) = self.bridge.next_event(self.clock.now) {
            self.shine(&flashes);
            match event {
                Event::Step(stride) => {
                    let step = self.motor.stride(stride, time, &mut self.violations);
                    self.move_stage(step);
                }
                Event::Gate(window) => {
                    let damage = self.begin_bridge_readout();
                    self.send_readout(time, window, damage);
                }
            }
        }
    }

    /// Leaves stale bytes in the stream, if that is among the faults.
    pub fn litter(&mut self) {
        self.bridge.litter(self.mishaps.faults.stale_bytes, &mut self.mishaps.noise);
    }

    fn set_serial(&mut self, pin: SerialPin, high: bool) {
        self.serial[pin as usize] = high;
        if !self.mishaps.faults.no_chip {
            self.chip.set_serial(pin, high, self.clock.now);
        }
        let ([clock, data, load], out) = (self.serial, self.chip_out().unwrap_or(false));
        if let Some(trace) = &mut self.trace {
            trace.record(self.clock.now, [clock, data, out, load]);
        }
    }

    fn chip_out(&self) -> Option<bool> {
        self.chip.serial_out().filter(|_| !self.mishaps.faults.no_chip)
    }

    /// The host's serial input. A three-wire port's resistor echoes what the chip does not drive.
    fn serial_in(&mut self) -> bool {
        let echo = self.chip.load_idles_high() && self.serial[SerialPin::Data as usize];
        let is_there = !self.mishaps.faults.no_chip;
        self.board.control.read_back
            && is_there.then(|| self.chip.read_serial(self.clock.now)).flatten().unwrap_or(echo)
    }

    fn flush_trace(&mut self) {
        let is_idle = self.serial[SerialPin::Load as usize] == self.chip.load_idles_high();
        if let Some(Err(error)) = self.trace.as_mut().filter(|_| is_idle).map(Trace::flush) {
            tracing::warn!(%error, "cannot write the trace, which ends here");
            self.trace = None;
        }
    }

    fn move_stage(&mut self, step: Step) {
        let stalled = &mut self.mishaps.lasting.stalled_steps;
        if step < 0 {
            // What blocks the way forward does not block the way back.
            *stalled = 0;
        }
        if *stalled > 0 {
            *stalled -= step;
        } else if step != 0 && !self.mishaps.faults.dead_motor {
            let from = self.stage.position();
            let is_gpio = self.board.capture.kind == CaptureKind::Gpio;
            let dose = if is_gpio { self.light.dose_by(self.clock.now) } else { self.flashed };
            self.trail.leave(from, dose);
            self.stage.step(step, &mut self.violations);
            // No step is longer than a line, but a feeder counts afresh for each sheet.
            let jump = self.stage.position() - from;
            if jump.abs() > 1.0 {
                self.trail.shift(jump);
            }
            // These begin to bounce when they are moved, whether or not the host is looking.
            self.read_switch(Switch::Home);
            self.read_switch(Switch::Edge);
        }
    }

    fn read_switch(&mut self, switch: Switch) -> bool {
        let is_active = self.stage.is_active(switch);
        self.contact(switch as usize, is_active)
    }

    /// The level of a switch's line, given the state that it has been moved to.
    fn contact(&mut self, index: usize, is_active: bool) -> bool {
        let (contact, now) = (&mut self.contacts[index], self.clock.now);
        contact.follow(is_active, now);
        contact.level(now, self.mechanics.bounce)
    }

    fn exposure(&self, dose: Colors, time: Nanoseconds) -> Exposure {
        let stray = if self.mishaps.is_cover_open() { STRAY_LIGHT } else { 0.0 };
        Exposure { dose, stray, time, black_shift: self.mishaps.black_shift() }
    }

    #[cold]
    fn end_gpio_exposure(&mut self, gated: Gated) {
        self.begin_pending();
        let now = self.clock.now;
        let dose = self.light.take_dose(now);
        let exposure = self.exposure(dose, self.sensor.exposed_for(now));
        let (stays, end_loss) =
            (&self.trail.end(self.stage.position(), dose), self.light.end_loss());
        let scene = Scene { stage: &*self.stage, strip: &self.strip, stays, end_loss };
        self.is_fresh |= self.sensor.end_exposure(gated, &scene, exposure, now);
    }

    #[cold]
    fn begin_gpio_readout(&mut self) {
        self.is_fresh = false;
        self.sensor.check_readout(&self.chip, &mut self.violations);
        self.begin_readout(self.board.light.phases());
        self.run_readouts += 1;
        if self.run_readouts.is_multiple_of(self.board.light.phases()) {
            self.stage.end_line();
        }
    }

    /// A read-out outside a move, whose exposure begins at time `start`.
    fn bridge_readout(&mut self, start: Nanoseconds) {
        let damage = self.begin_bridge_readout();
        let (exposure, flashes) = self.bridge.next_exposure(start, &mut self.violations);
        let ends_line = self.bridge.is_last_phase();
        self.shine(&flashes);
        self.send_readout(start, exposure, damage);
        for _ in 0..if ends_line { self.bridge.settings().steps_per_line } else { 0 } {
            let step = self.motor.bridge_pulse();
            self.move_stage(step);
        }
    }

    /// Sets off the faults that are due, and tells what befalls the read-out.
    fn begin_bridge_readout(&mut self) -> Option<Damage> {
        self.begin_pending();
        self.sensor.check_rate(self.bridge.settings().rate, &mut self.violations);
        self.sensor.check_readout(&self.chip, &mut self.violations);
        let line = self.begin_readout(self.bridge.settings().phases())?;
        self.mishaps.damage(line)
    }

    fn shine(&mut self, flashes: &[Flash]) {
        for Flash { color, time } in flashes {
            let dose = self.light.bridge_dose(*color, time.end - time.start, time.start);
            self.flashed.iter_mut().zip(dose).for_each(|(sum, dose)| *sum += dose);
        }
    }

    /// Ends a bridge's `exposure`, and sends the read-out that began at time `start`.
    fn send_readout(&mut self, start: Nanoseconds, exposure: Nanoseconds, damage: Option<Damage>) {
        let dose = std::mem::take(&mut self.flashed);
        let (stays, end_loss) =
            (&self.trail.end(self.stage.position(), dose), self.light.end_loss());
        let scene = Scene { stage: &*self.stage, strip: &self.strip, stays, end_loss };
        self.sensor.transfer(&scene, self.exposure(dose, exposure));
        let (settings, ends_line) = (self.bridge.settings(), self.bridge.is_last_phase());
        let (rate, cycles_color) = (settings.rate, settings.cycles_color());
        // A bridge lights an LED within a window alone.
        let may_shine = self.board.light.kind == LightKind::Lamp || settings.overlaps();
        let is_lit = may_shine && self.light.is_on();
        let Self { board, bridge, sensor, chip, bus_lines, .. } = self;
        bridge.send(start, damage, |bytes| {
            let first = bytes.len();
            let readout = sensor.clock_out(board, chip, rate, is_lit);
            if cycles_color {
                chip.convert(&readout, bytes);
            } else {
                chip.convert_without_cycling(&readout, bytes);
            }
            bus_lines.carry_packed(chip.word_bits(), &mut bytes[first..]);
        });
        if ends_line {
            self.stage.end_line();
        }
    }

    /// Counts one of a line's `phases`, and sets off the faults that are due. Gives its line of the
    /// document.
    fn begin_readout(&mut self, phases: usize) -> Option<f64> {
        self.readouts += 1;
        let line = self.stage.is_on_document().then(|| self.stage.position())?;
        self.mishaps.lines_read += 1.0 / phases as f64;
        self.mishaps.strike(line, stage::steps(&self.board, STALL));
        if is_due(&mut self.mishaps.faults.bit_flips_at, line) {
            self.chip.flip_bit(self.mishaps.faults.flipped_bit);
        }
        if is_due(&mut self.mishaps.faults.chip_resets_at, line) {
            self.chip.power_cycle();
        }
        if self.mishaps.vanishes(line) {
            self.vanish();
        }
        self.follow_mishaps();
        Some(line)
    }

    /// The capture device is unplugged. If that is the GPIO chip, what its pins powered goes off.
    pub fn vanish(&mut self) {
        self.vanishings += 1;
        if self.board.capture.kind == CaptureKind::Gpio {
            (0..3).for_each(|pin| self.light.set_pin(pin, false, self.clock.now));
            self.motor.cut_power();
        }
    }

    fn follow_mishaps(&mut self) {
        self.light.set_health(self.mishaps.light_health(), self.clock.now);
        self.stage.set_jammed(self.mishaps.lasting.is_jammed);
    }
}
