//! The examples in the manual, run as they are written.

use std::env;

use afescan_test_support::daemon::{Daemon, binary};

use crate::helpers::*;

const DBUS: &str = include_str!("../../docs/dbus.md");
const CLI: &str = include_str!("../../docs/cli.md");

fn examples<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let blocks = page.split("```").skip(1).step_by(2);
    let found: Vec<_> =
        blocks.filter_map(|it| it.strip_prefix(language)?.strip_prefix('\n')).collect();
    assert!(!found.is_empty(), "the page has no {language} example");
    found
}

/// Runs an example, and gives its output.
fn run(daemon: &Daemon, interpreter: &[&str], example: &str) -> String {
    let programs = binary("afescan").parent().unwrap().display().to_string();
    let mut command = daemon.bus.command(interpreter[0]);
    command.env("PATH", format!("{programs}:{}", env::var("PATH").unwrap()));
    command.current_dir(daemon.scratch("")).args(&interpreter[1..]).args(["-c", example]).text("")
}

/// The output that an example promises.
fn promised(example: &str) -> String {
    example
        .lines()
        .filter_map(|line| line.strip_prefix("#> "))
        .map(|line| format!("{line}\n"))
        .collect()
}

#[test]
fn the_dbus_examples_print_what_they_promise() {
    let daemon = Daemon::small(FLATBED, &[]);
    for (language, interpreter) in [("sh", &["sh", "-e"][..]), ("python", &[PYTHON])] {
        for example in examples(DBUS, language) {
            assert_eq!(run(&daemon, interpreter, example), promised(example));
        }
    }
    let page = std::fs::read(daemon.scratch("page-1.ppm")).unwrap();
    assert_eq!(page.len(), "P6 30 50 255\n".len() + 30 * 50 * 3);
}

#[test]
fn the_command_line_examples_succeed() {
    let daemon = Daemon::small(FLATBED, &[]);
    for example in examples(CLI, "sh") {
        run(&daemon, &["sh", "-e"], example);
    }
    let read = |name| std::fs::read(daemon.scratch(name)).unwrap();
    assert!(read("first.png") == read("again.png"));
}

#[test]
fn the_references_name_every_flag_and_member() {
    let bench = Bench::new();
    let helps = ["scan", "configure", "gain", "calibrate", "characterize", "replay"]
        .map(|command| bench.afescan().text(&format!("{command} --help")));
    let helps = helps.concat() + &bench.command(binary("afescand")).text("--help");
    let words = helps.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    for flag in words.filter(|word| word.starts_with("--") && *word != "--version") {
        assert!(CLI.contains(flag), "docs/cli.md lacks {flag}");
    }

    let daemon = Daemon::small(FLATBED, &[]);
    let table = daemon
        .bus
        .command("busctl")
        .text("introspect --no-legend org.afescan.Daemon1 /org/afescan/scanner/sim_ht82v24");
    let ours = table.lines().take_while(|line| !line.starts_with("org.freedesktop"));
    let members: Vec<_> =
        ours.filter_map(|line| line.strip_prefix('.')?.split(' ').next()).collect();
    assert!(members.contains(&"SetGain"));
    for member in members {
        assert!(DBUS.contains(&format!("`{member}")), "docs/dbus.md lacks {member}");
    }
}
