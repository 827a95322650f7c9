//! `org.afescan.Afe1`.

use std::collections::BTreeMap;

use afescan_client::ErrorKind;
use afescan_client::dictionary::{self, Dictionary};
use zbus::interface;
use zbus::message::Header;

use super::arguments::Arguments;
use super::error::{Refusal, Result};
use super::ownership::caller;
use crate::afe::Setting;
use crate::board::Mode;
use crate::scanner::{ChannelStatus, Knobs, Request, Scanner};
use crate::units::{Gain, Millivolts};

/// A scanner's analog front end.
pub struct Afe1(pub Scanner);

impl Afe1 {
    fn levels(&self, of: impl Fn(ChannelStatus) -> (f64, u16)) -> BTreeMap<String, (f64, u16)> {
        let channels = self.0.status().channels.into_iter();
        channels.map(|channel| (channel.name.to_owned(), of(channel))).collect()
    }

    fn names(&self, wanted: impl Fn(&ChannelStatus) -> bool) -> Vec<String> {
        let channels = self.0.status().channels.into_iter();
        channels.filter(wanted).map(|channel| channel.name.to_owned()).collect()
    }
}

fn level<Q: Into<f64>>(setting: Setting<Q>) -> (f64, u16) {
    (setting.value.into(), setting.code)
}

fn range<Q: Into<f64>>((lowest, highest): (Q, Q)) -> (f64, f64) {
    (lowest.into(), highest.into())
}

/// Decodes entry by entry, so that the error names the key.
pub(super) fn mode_changes(entries: Arguments) -> Result<Mode> {
    let entry = |(key, value): (String, _)| match serde_json::from_value(value) {
        Ok(value) => Ok((key, value)),
        Err(cause) => Err(Refusal::new(ErrorKind::InvalidArgument, format!("{key:.80}: {cause}"))),
    };
    entries.into_values()?.into_iter().map(entry).collect()
}

#[interface(name = "org.afescan.Afe1")]
impl Afe1 {
    #[zbus(out_args("value", "code"))]
    async fn set_gain(
        &self,
        channel: &str,
        gain: f64,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(f64, u16)> {
        Ok(level(self.0.set_gain(&caller(&call), channel, Request::Value(Gain(gain))).await?))
    }

    #[zbus(out_args("value", "code"))]
    async fn set_offset(
        &self,
        channel: &str,
        millivolts: f64,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(f64, u16)> {
        let request = Request::Value(Millivolts(millivolts));
        Ok(level(self.0.set_offset(&caller(&call), channel, request).await?))
    }

    #[zbus(out_args("value", "code"))]
    async fn set_gain_code(
        &self,
        channel: &str,
        code: u16,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(f64, u16)> {
        Ok(level(self.0.set_gain(&caller(&call), channel, Request::Code(code)).await?))
    }

    #[zbus(out_args("value", "code"))]
    async fn set_offset_code(
        &self,
        channel: &str,
        code: u16,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(f64, u16)> {
        Ok(level(self.0.set_offset(&caller(&call), channel, Request::Code(code)).await?))
    }

    #[zbus(out_args("value", "code"))]
    fn get_gain(&self, channel: &str) -> Result<(f64, u16)> {
        Ok(level(self.0.channel(channel)?.gain))
    }

    #[zbus(out_args("value", "code"))]
    fn get_offset(&self, channel: &str) -> Result<(f64, u16)> {
        Ok(level(self.0.channel(channel)?.offset))
    }

    async fn set_auto(&self, channel: &str, #[zbus(header)] call: Header<'_>) -> Result<()> {
        Ok(self.0.set_auto(&caller(&call), channel, Knobs::Both).await?)
    }

    async fn set_auto_gain(&self, channel: &str, #[zbus(header)] call: Header<'_>) -> Result<()> {
        Ok(self.0.set_auto(&caller(&call), channel, Knobs::Gain).await?)
    }

    async fn set_auto_offset(&self, channel: &str, #[zbus(header)] call: Header<'_>) -> Result<()> {
        Ok(self.0.set_auto(&caller(&call), channel, Knobs::Offset).await?)
    }

    #[zbus(out_args("taken"))]
    async fn configure(
        &self,
        mode: Arguments,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(Dictionary,)> {
        let taken = self.0.configure_chip(&caller(&call), mode_changes(mode)?).await?;
        Ok((dictionary::encode(&taken),))
    }

    #[zbus(property)]
    fn channels(&self) -> Vec<String> {
        self.names(|_| true)
    }

    #[zbus(property)]
    fn gain_range(&self) -> (f64, f64) {
        range(self.0.status().profile.gain.range())
    }

    #[zbus(property)]
    fn offset_range(&self) -> (f64, f64) {
        range(self.0.status().profile.offset.range())
    }

    #[zbus(property)]
    fn gains(&self) -> BTreeMap<String, (f64, u16)> {
        self.levels(|channel| level(channel.gain))
    }

    #[zbus(property)]
    fn offsets(&self) -> BTreeMap<String, (f64, u16)> {
        self.levels(|channel| level(channel.offset))
    }

    #[zbus(property)]
    fn pinned_gains(&self) -> Vec<String> {
        self.names(|channel| channel.gain_is_manual)
    }

    #[zbus(property)]
    fn pinned_offsets(&self) -> Vec<String> {
        self.names(|channel| channel.offset_is_manual)
    }

    #[zbus(property)]
    fn mode(&self) -> Dictionary {
        dictionary::encode(&self.0.status().profile.mode)
    }

    #[zbus(property)]
    fn mode_choices(&self) -> Dictionary {
        dictionary::encode(&self.0.status().profile.choices)
    }
}
