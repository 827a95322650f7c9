//! The live interfaces against the XML in `dbus/`, and their signals.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs;

use afescan_client::{BUS_NAME, Changes, Client, ErrorKind, Knob, scanner_path};
use afescan_test_support::daemon::Daemon;
use futures_util::StreamExt;
use roxmltree::{Document, Node, ParsingOptions};
use zbus::fdo::IntrospectableProxy;
use zbus::{MessageStream, OwnedVariant};

use crate::helpers::*;

/// Our interfaces, each with a line for every member.
type Interfaces = BTreeMap<String, BTreeSet<String>>;

fn interfaces(xml: &str) -> Interfaces {
    fn outline(node: Node<'_, '_>) -> String {
        let attributes: BTreeMap<_, _> =
            node.attributes().map(|it| (it.name(), it.value())).collect();
        let children: Vec<_> = node.children().filter(Node::is_element).map(outline).collect();
        format!("{} {attributes:?} [{}]", node.tag_name().name(), children.join(", "))
    }
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(xml, options).unwrap();
    let ours = document.root_element().children().filter_map(|node| {
        let name = node.attribute("name").filter(|name| name.starts_with("org.afescan."))?;
        Some((name.to_owned(), node.children().filter(Node::is_element).map(outline).collect()))
    });
    ours.collect()
}

async fn introspect(client: &Client, path: &str) -> Interfaces {
    let object = IntrospectableProxy::builder(client.connection()).destination(BUS_NAME).path(path);
    let object = object.build().await.unwrap();
    interfaces(&object.introspect().await.unwrap())
}

#[tokio::test]
async fn live_introspection_equals_the_xml() {
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/dbus")).unwrap();
    let published: Interfaces = (files.map(|entry| entry.unwrap().path()))
        .filter(|path| path.extension().is_some_and(|it| it == "xml"))
        .flat_map(|path| interfaces(&fs::read_to_string(path).unwrap()))
        .collect();

    let daemon = Daemon::small(FLATBED, &[]);
    let (client, scanner) = connect(&daemon).await;
    let job = scanner.scan(&tiny_page()).await.unwrap();
    let mut live = introspect(&client, &scanner_path(FLATBED)).await;
    live.append(&mut introspect(&client, job.proxy().inner().path()).await);

    assert_eq!(live.len(), 5);
    assert!(live.keys().eq(published.keys()));
    for (name, members) in &live {
        let differences: Vec<_> = members.symmetric_difference(&published[name]).collect();
        assert!(differences.is_empty(), "{name}: {differences:#?}");
    }
}

/// Every signal of the daemon's, as short lines such as `Job1.State="done"`.
struct Listener {
    signals: MessageStream,
    heard: Vec<String>,
}

impl Listener {
    async fn start(daemon: &Daemon) -> Self {
        let (client, rule) = (daemon.client().await, "type='signal',path_namespace='/org/afescan'");
        let signals = MessageStream::for_match_rule(rule, client.connection(), None).await.unwrap();
        Self { signals, heard: Vec::new() }
    }

    /// Waits for a line that begins like this, and takes it.
    async fn hear(&mut self, beginning: &str) -> String {
        loop {
            if let Some(index) = self.heard.iter().position(|line| line.starts_with(beginning)) {
                return self.heard.remove(index);
            }
            let what = format!("{beginning} follows {:#?}", self.heard);
            let signal = within(&what, self.signals.next()).await.unwrap().unwrap();
            let (header, body) = (signal.header(), signal.body());
            match header.member().unwrap().as_str() {
                "PropertiesChanged" => {
                    let (interface, changed, invalidated): (
                        &str,
                        HashMap<&str, OwnedVariant>,
                        Vec<&str>,
                    ) = body.deserialize().unwrap();
                    let interface = interface.trim_start_matches("org.afescan.");
                    self.heard
                        .extend(changed.iter().map(|(k, v)| format!("{interface}.{k}={}", **v)));
                    self.heard.extend(invalidated.iter().map(|name| format!("{interface}.{name}")));
                }
                "Finished" => {
                    let (state, error, message): (&str, &str, &str) = body.deserialize().unwrap();
                    self.heard.push(format!("Finished({state}, {error}) {message}"));
                }
                other => self.heard.push(other.to_owned()),
            }
        }
    }
}

#[tokio::test]
async fn properties_announce_their_changes() {
    let daemon = Daemon::small(FLATBED, &[]);
    let mut listener = Listener::start(&daemon).await;
    let (_client, scanner) = connect(&daemon).await;

    scanner.configure(&Changes::new().with("mode", "gray")).await.unwrap();
    assert_mentions(&listener.hear("Scanner1.Settings").await, &["gray"]);
    scanner.claim().await.unwrap();
    listener.hear("Scanner1.Claimant=\":").await;
    scanner.afe().configure(&Changes::new().with("order", "bgr")).await.unwrap();
    assert_mentions(&listener.hear("Afe1.Mode=").await, &["bgr"]);
    scanner.afe().set_code(Knob::Offset, "red", 77).await.unwrap();
    assert_mentions(&listener.hear("Afe1.Offsets").await, &["77"]);
    listener.hear("Afe1.PinnedOffsets=[\"red\"]").await;
    scanner.afe().set_auto(Knob::Offset, "red").await.unwrap();

    let job = scanner.scan(&tiny_page()).await.unwrap();
    listener.hear("InterfacesAdded").await;
    listener.hear("Scanner1.State=\"scanning\"").await;
    only_page(&job).await;
    for line in [
        "Calibration1.Status=\"valid\"",
        "Calibration1.Report",
        "Job1.Progress=1",
        "Job1.State=\"done\"",
        "Finished(done, )",
        "Scanner1.State=\"idle\"",
    ] {
        listener.hear(line).await;
    }
}

#[tokio::test]
async fn a_failure_is_signalled_and_raised_under_the_same_name() {
    let daemon = Daemon::small(FLATBED, &["sim.faults.dead-lamp=true"]);
    let mut listener = Listener::start(&daemon).await;
    let (_client, scanner) = connect(&daemon).await;
    let job = scanner.calibration().calibrate().await.unwrap();
    let message = refusal(ErrorKind::CalibrationFailed, job.wait().await);
    listener
        .hear(&format!("Finished(failed, org.afescan.Error.CalibrationFailed) {message}"))
        .await;
}

#[tokio::test]
async fn the_button_is_a_signal() {
    // Each start of the simulator presses the button once, so a restart cannot be missed.
    let mut daemon = Daemon::small(FLATBED, &["sim.faults.button-after=1"]);
    let mut listener = Listener::start(&daemon).await;
    daemon.restart();
    listener.hear("ButtonPressed").await;
}
