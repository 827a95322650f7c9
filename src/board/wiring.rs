//! Every GPIO pin that a board uses.

use super::{Board, CaptureKind, ControlKind, MotionKind};
use crate::transport::Pin;

#[derive(Default)]
struct PinList<'a>(Vec<(&'static str, &'a Pin)>);

impl<'a> PinList<'a> {
    fn add(&mut self, key: &'static str, pins: impl IntoIterator<Item = &'a Pin>) {
        self.0.extend(pins.into_iter().map(|pin| (key, pin)));
    }
}

impl Board {
    /// The pins in use, each with its key. Those of other capture paths are left out.
    pub fn pins(&self) -> Vec<(&'static str, &Pin)> {
        let mut pins = PinList::default();
        let (control, capture, motion) = (&self.control, &self.capture, &self.motion);
        pins.add("control.load", &control.load);
        if control.kind == ControlKind::Gpio {
            pins.add("control.clock", &control.clock);
            pins.add("control.data", &control.data);
            pins.add("control.data-in", &control.data_in);
        }
        if let (CaptureKind::Gpio, Some(gpio)) = (capture.kind, &capture.gpio) {
            pins.add("capture.gpio.adc-clock", [&gpio.adc_clock]);
            pins.add("capture.gpio.reset-sample", &gpio.reset_sample);
            pins.add("capture.gpio.video-sample", [&gpio.video_sample]);
            pins.add("capture.gpio.clamp", &gpio.clamp);
            pins.add("capture.gpio.data", &gpio.data);
            pins.add("capture.gpio.sensor-start", [&gpio.sensor_start]);
            pins.add("capture.gpio.sensor-clock", &gpio.sensor_clock);
            pins.add("capture.gpio.sensor-reset", &gpio.sensor_reset);
            pins.add("capture.gpio.sensor-clamp", &gpio.sensor_clamp);
            pins.add("capture.gpio.sensor-gate", &gpio.sensor_gate);
        }
        if let Some(bridge) = capture.active_bridge() {
            pins.add("capture.bridge.run", [&bridge.run]);
            pins.add("capture.bridge.trigger", &bridge.trigger);
            pins.add("capture.bridge.overrun", &bridge.overrun);
        }
        if let (CaptureKind::Spi, Some(spi)) = (capture.kind, &capture.spi) {
            pins.add("capture.spi.ready", [&spi.ready]);
        }
        pins.add("light.pins", &self.light.pins);
        if let Some(motor) = motion.motor.as_ref().filter(|_| motion.kind != MotionKind::Continuous)
        {
            pins.add("motion.motor.step", &motor.step);
            pins.add("motion.motor.direction", &motor.direction);
            pins.add("motion.motor.enable", &motor.enable);
            pins.add("motion.motor.coils", &motor.coils);
        }
        if motion.kind == MotionKind::Flatbed {
            pins.add("motion.home", &motion.home);
        }
        if motion.kind == MotionKind::Feeder {
            pins.add("motion.paper", &motion.paper);
            pins.add("motion.edge", &motion.edge);
            pins.add("motion.pick", &motion.pick);
            pins.add("motion.jam", &motion.jam);
        }
        pins.add("switches.cover", &self.switches.cover);
        pins.add("switches.button", &self.switches.button);
        pins.0
    }
}
