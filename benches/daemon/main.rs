//! The programs as a whole, each against a rival in the same run. `docs/performance.md` explains.
//!
//! Words after `--` choose measures by name.

#![allow(clippy::unwrap_used, reason = "a benchmark that cannot run should stop")]

mod fast;
mod files;
mod full_rate;
mod playback;
mod quiet;
#[path = "../shared/relay.rs"]
mod relay;
#[path = "../shared/report.rs"]
mod report;
#[path = "../shared/scene.rs"]
mod scene;

/// Prints its figures under the name that it is given.
type Measure = fn(&str);

fn main() {
    if let Some(arguments) = fast::arguments_if_serving() {
        return fast::serve(&arguments);
    }
    let measures: [(&str, Measure); 10] = [
        ("replay to a pipe", files::replay),
        ("scanimage", files::scanimage),
        ("PNG", files::png),
        ("120 MS/s duplex", full_rate::sustain),
        ("peak memory", full_rate::memory),
        ("Cancel to light off", full_rate::cancel),
        ("idle", quiet::idle),
        ("SetGain", quiet::set_gain),
        ("README scan", quiet::readme_scan),
        ("gpio system calls", quiet::gpio_calls),
    ];
    for (name, measure) in measures.into_iter().filter(|(name, _)| report::is_chosen(name)) {
        measure(name);
    }
}

fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(future)
}
