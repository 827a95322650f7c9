//! `afescan configure`, `gain`, `offset` and `registers`.

use afescan_client::{AfeInfo, Changes, Error, Knob, Level, Settings, Unit, spelling};
use serde::Serialize;
use serde_json::{Value, json};

use crate::arguments::{Configure, KnobArguments, whole_number};
use crate::console::{decimal, list, plain, table};
use crate::failure::{Failure, Result};
use crate::session::Session;

pub async fn configure(session: &Session, arguments: Configure) -> Result {
    let settings = with_all(arguments.flags.changes(), &arguments.settings)?;
    let mode = with_all(Changes::new(), &arguments.chip)?;

    let scanner = session.scanner().await?;
    if arguments.reset || !mode.is_empty() {
        scanner.reconfigure(&settings, &mode, arguments.reset).await?;
    } else if !settings.is_empty() {
        scanner.configure(&settings).await?;
    }
    session.warn(&scanner, None).await?;

    let (settings, afe) = (scanner.info().await?.settings, scanner.afe().info().await?);
    let text = sections([("Settings", settings_table(&settings)), ("Chip mode", mode_table(&afe))]);
    session.console.show(&json!({ "settings": settings, "chip": afe.mode }), text.trim_start())
}

/// `changes` and some `KEY=VALUE` arguments, none of which may undo another.
fn with_all(changes: Changes, assignments: &[(String, Value)]) -> Result<Changes> {
    assignments.iter().try_fold(changes, |changes, (key, value)| {
        if changes.as_dictionary().contains_key(key) {
            return Err(Failure::Usage(format!("{key} is given twice")));
        }
        Ok(changes.with(key, value))
    })
}

/// One channel's gain or offset.
#[derive(Serialize)]
struct Reading<'a> {
    channel: &'a str,
    #[serde(flatten)]
    level: Level,
    unit: &'static str,
    pinned: bool,
}

impl Reading<'_> {
    fn row(&self) -> [String; 4] {
        [
            self.channel.to_owned(),
            format!("{} {}", decimal(self.level.value), self.unit),
            format!("code {}", self.level.code),
            if self.pinned { "manual" } else { "auto" }.to_owned(),
        ]
    }
}

fn readings(afe: &AfeInfo, knob: Knob) -> Vec<Reading<'_>> {
    let read = |channel| {
        let (level, pinned) = (afe.level(knob, channel)?, afe.is_pinned(knob, channel));
        Some(Reading { channel, level, unit: unit(knob), pinned })
    };
    afe.channels.iter().map(String::as_str).filter_map(read).collect()
}

pub async fn knob(session: &Session, knob: Knob, arguments: KnobArguments) -> Result {
    let scanner = session.scanner().await?;
    let (afe, channel) = (scanner.afe(), arguments.channel.as_str());
    match (arguments.value, arguments.code) {
        (Some(word), _) if spelling::word(&word) == "auto" => afe.set_auto(knob, channel).await?,
        (Some(text), _) => {
            let refuse = |cause| Failure::Usage(format!("{knob}: {cause}"));
            afe.set(knob, channel, unit_of(knob).parse(&text).map_err(refuse)?).await?;
        }
        (None, Some(code)) => _ = afe.set_code(knob, channel, code).await?,
        (None, None) => {}
    }
    session.warn(&scanner, None).await?;

    let afe = afe.info().await?;
    let readings = readings(&afe, knob);
    let choices: Vec<_> = readings.iter().map(|it| it.channel).chain(["all"]).collect();
    let chosen =
        spelling::choose(channel, &choices).map_err(|e| Failure::Usage(format!("channel: {e}")))?;
    match readings.get(chosen) {
        Some(one) => session.console.show(one, table([one.row()])),
        None => session.console.show(&readings, levels_table(&afe, knob)),
    }
}

/// One register.
#[derive(Serialize)]
struct Register<'a> {
    address: u8,
    name: &'a str,
    value: u16,
}

impl Register<'_> {
    fn row(&self) -> [String; 4] {
        let Self { address, name, value } = *self;
        [
            format!("{address:#04x}"),
            name.to_owned(),
            format!("{value:#05x}"),
            format!("{value:#011b}"),
        ]
    }
}

pub async fn registers(session: &Session, which: Option<String>, value: Option<u16>) -> Result {
    let scanner = session.scanner().await?;
    let registers = scanner.registers();
    let known = registers.names().await.map_err(Error::from)?;
    let read = async |address| -> Result<Register<'_>> {
        let name = known.get(&address).map_or("", String::as_str);
        Ok(Register { address, name, value: registers.read(address).await.map_err(Error::from)? })
    };

    let Some(which) = which else {
        let mut all = Vec::new();
        for &address in known.keys() {
            all.push(read(address).await?);
        }
        return session.console.show(&all, table(all.iter().map(Register::row)));
    };
    let address = match whole_number(&which).map(u8::try_from) {
        Ok(Ok(address)) => address,
        _ => {
            let (addresses, names): (Vec<u8>, Vec<&str>) =
                known.iter().map(|(&at, name)| (at, name.as_str())).unzip();
            addresses[spelling::choose(&which, &names)
                .map_err(|e| Failure::Usage(format!("register: {e}")))?]
        }
    };
    let one = match value {
        Some(value) => {
            registers.write(address, value).await.map_err(Error::from)?;
            // Some registers cannot be read, so this is what was written.
            Register { address, name: known.get(&address).map_or("", String::as_str), value }
        }
        None => read(address).await?,
    };
    session.console.show(&one, table([one.row()]))
}

fn unit_of(knob: Knob) -> Unit {
    match knob {
        Knob::Gain => Unit::GAIN,
        Knob::Offset => Unit::MILLIVOLTS,
    }
}

pub fn unit(knob: Knob) -> &'static str {
    unit_of(knob).symbol()
}

pub fn levels_table(afe: &AfeInfo, knob: Knob) -> String {
    table(readings(afe, knob).iter().map(Reading::row))
}

pub fn settings_table(settings: &Settings) -> String {
    let settings = json!(settings);
    table(
        settings.as_object().into_iter().flatten().map(|(key, value)| [key.clone(), plain(value)]),
    )
}

/// Each setting of the chip's mode, with its choices.
pub fn mode_table(afe: &AfeInfo) -> String {
    table(afe.mode.iter().map(|(key, value)| {
        let choices =
            afe.mode_choices.get(key).map(|it| format!("({})", list(it.iter().map(plain))));
        [key.clone(), plain(value), choices.unwrap_or_default()]
    }))
}

/// Each body indented under its heading, after a blank line.
pub fn sections<const N: usize>(sections: [(&str, String); N]) -> String {
    let indent = |body: &str| body.lines().map(|line| format!("  {line}\n")).collect::<String>();
    sections.map(|(heading, body)| format!("\n{heading}\n{}", indent(&body))).concat()
}
